"""`pimex demo`."""

from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_DATA_DIR, ConfigFile, DataDir, PartitionName
from gateway.runtime.launch import prepare_to_serve

Seed = Annotated[int, typer.Option("--seed", metavar="N", help="Seeds the crowd's prices and decisions.")]
Faults = Annotated[bool, typer.Option("--faults", help="Allow faults on demand, like admin.faults = true.")]


def demo(
    config: ConfigFile = None,
    data_dir: DataDir = DEFAULT_DATA_DIR,
    partition: PartitionName = None,
    seed: Seed = 1,
    faults: Faults = False,
) -> None:
    """Run the exchange with a simulated crowd trading on it."""
    prepare_to_serve()
    from msgspec.structs import replace

    from gateway.config.load import load_config
    from gateway.demo.host import Demo
    from gateway.demo.members import remove_crowd
    from gateway.runtime import service

    loaded = load_config(config, partition)
    if faults:
        loaded = replace(loaded, admin=replace(loaded.admin, faults=True))
    crowd = Demo(loaded, seed)
    service.run_loop(service.serve(crowd.config, data_dir, crowd.run, remove_crowd))


def register(app: typer.Typer) -> None:
    app.command()(demo)
