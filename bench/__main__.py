"""`python -m bench [PART ...]` prints the table, a row at a time."""

import argparse
import gc
import os
import platform
import subprocess
import sys

from bench.initiator import BenchError
from bench.table import Table

USUAL = ("orders", "quotes", "latency", "auctions", "core")
PARTS = (*USUAL, "memory", "snapshots", "stalls", "starts", "reports", "play", "cluster")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m bench", description="Measures pimex beside a QuickFIX acceptor."
    )
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: the first five)"
    )
    parser.add_argument(
        "--runs", type=int, default=3, help="of each measure, for the median (default: %(default)s)"
    )
    parser.add_argument("--scale", type=float, default=1, help="of every workload (default: %(default)s)")
    options = parser.parse_args()
    if not set(options.parts) <= set(PARTS) or options.runs < 1 or options.scale < 0.01:
        parser.error(f"the parts are {', '.join(PARTS)}; --runs is 1 or more, and --scale 0.01 or more")
    version = subprocess.check_output([sys.executable, "-m", "pimex", "--version"], text=True).strip()
    print(f"{version}; Python {platform.python_version()}; {os.cpu_count()} cores, {platform.machine()}\n")
    print("| measure | result |\n|---|---|", flush=True)
    gc.disable()  # a pause in the load generator would be counted against the exchange
    table = Table(options.runs, options.scale)
    try:
        for part in options.parts or USUAL:
            for row in getattr(table, part)():
                print(f"| {row.measure} | {row.result} |", flush=True)
    except BenchError as error:
        parser.exit(1, f"bench: {error}\n")


if __name__ == "__main__":
    main()
