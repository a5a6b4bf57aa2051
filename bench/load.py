"""The load generator, for any FIX 4.2 acceptor: `python -m bench.load HOST:PORT --help`."""

import argparse
import gc
from contextlib import closing

from bench import workload
from bench.drive import flood, paced, round_trips, spread
from bench.initiator import BenchError, Initiator, Target


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m bench.load", description="Offers limit orders to a FIX 4.2 acceptor."
    )
    parser.add_argument("address", metavar="HOST:PORT")
    parser.add_argument("--sender", default="EAM1", help="SenderCompID (default: %(default)s)")
    parser.add_argument("--target", default="PIMEX", help="TargetCompID (default: %(default)s)")
    parser.add_argument("--password", help="sent in tag 96")
    parser.add_argument("--symbol", default=workload.SERIES, help="tag 55 (default: %(default)s)")
    parser.add_argument("--orders", type=_positive, default=30_000, help="(default: %(default)s)")
    pace = parser.add_mutually_exclusive_group()
    pace.add_argument(
        "--in-flight", type=_positive, default=500, help="1 gives round trips (default: %(default)s)"
    )
    pace.add_argument("--rate", type=_positive, help="orders a second, with latency from when each was due")
    options = parser.parse_args()
    host, _, port = options.address.rpartition(":")
    if not host or not port.isdecimal():
        parser.error(f"{options.address!r} is not HOST:PORT")
    gc.disable()
    try:
        target = Target(host, int(port), options.target, options.password)
        with closing(Initiator(target, options.sender)) as session:
            messages = session.encode(workload.orders(options.orders, series=options.symbol))
            if options.rate:
                print(f"at {options.rate} orders/s: {spread(paced(session, messages, options.rate))}")
            elif options.in_flight == 1:
                print(f"round trip: {spread(round_trips(session, messages))}")
            else:
                result = flood({session: messages}, options.in_flight)
                print(f"{result.rate:.0f} orders/s, {result.reports / result.answers:.2f} reports an order")
    except (BenchError, OSError) as error:
        parser.exit(2, f"{options.address}: {error}\n")


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


if __name__ == "__main__":
    main()
