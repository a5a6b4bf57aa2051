"""`pimex demo`."""

from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_DATA_DIR, ConfigFile, DataDir, PartitionName
from gateway.runtime.launch import prepare_to_serve

Seed = Annotated[int, typer.Option("--seed", metavar="N", help="Seeds the crowd's prices and decisions.")]


def demo(
    config: ConfigFile = None,
    data_dir: DataDir = DEFAULT_DATA_DIR,
    partition: PartitionName = None,
    seed: Seed = 1,
) -> None:
    """Run the exchange with a simulated crowd trading on it."""
    prepare_to_serve()
    from gateway.config.load import load_config
    from gateway.demo.host import Demo
    from gateway.demo.members import remove_crowd
    from gateway.runtime import service

    crowd = Demo(load_config(config, partition), seed)
    service.run_loop(service.serve(crowd.config, data_dir, crowd.run, remove_crowd))


def register(app: typer.Typer) -> None:
    app.command()(demo)
