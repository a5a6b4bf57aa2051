"""`pimex demo`."""

import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Final

import typer

from gateway.base.errors import UserError
from gateway.cli.options import DEFAULT_DATA_DIR, ConfigFile, PartitionName
from gateway.runtime.launch import prepare_to_serve

MIN_SPEED: Final = 0.001
MAX_SPEED: Final = 100_000

Seed = Annotated[int, typer.Option("--seed", metavar="N", help="Seeds the crowd's prices and decisions.")]
Faults = Annotated[bool, typer.Option("--faults", help="Allow faults on demand, like admin.faults = true.")]
DataDir = Annotated[
    Path | None,
    typer.Option(
        "--data-dir",
        metavar="DIR",
        help=f"Where the journal is kept: {DEFAULT_DATA_DIR} if absent, or with --market a temporary folder.",
    ),
]
Market = Annotated[
    Path | None,
    typer.Option(
        "--market", metavar="FILE", help="A CSV of recorded quotes, or an option chain, to trade in."
    ),
]
Speed = Annotated[
    float | None, typer.Option("--speed", metavar="N", help="Plays --market N times as fast as it happened.")
]


def demo(
    config: ConfigFile = None,
    data_dir: DataDir = None,
    partition: PartitionName = None,
    seed: Seed = 1,
    faults: Faults = False,
    market: Market = None,
    speed: Speed = None,
) -> None:
    """Run the exchange with a simulated crowd trading on it."""
    if speed is not None and market is None:
        raise UserError("--speed is the pace of a recorded market; add --market FILE")
    if speed is not None and not MIN_SPEED <= speed <= MAX_SPEED:
        raise UserError(f"--speed must be from {MIN_SPEED} to {MAX_SPEED:,}")
    prepare_to_serve()
    from msgspec.structs import replace

    from gateway.config.load import load_config
    from gateway.demo.host import Demo
    from gateway.demo.market import RecordedDemo
    from gateway.demo.members import remove_crowd
    from gateway.runtime import service

    loaded = load_config(config, partition, for_market=market is not None)
    if faults:
        loaded = replace(loaded, admin=replace(loaded.admin, faults=True))
    if market is None:
        crowd = Demo(loaded, seed)
        service.run_loop(service.serve(crowd.config, data_dir or DEFAULT_DATA_DIR, crowd.run, remove_crowd))
        return
    recorded = RecordedDemo(loaded, config, market, speed or 1, seed)
    # The market's time cannot go back, so the usual journal would not take a second run, or a past day.
    with nullcontext(data_dir) if data_dir else tempfile.TemporaryDirectory(prefix="pimex-") as folder:
        service.run_loop(recorded.serve(Path(folder)))


def register(app: typer.Typer) -> None:
    app.command()(demo)
