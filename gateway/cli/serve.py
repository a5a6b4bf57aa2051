"""`pimex serve`."""

import typer

from gateway.cli.options import DEFAULT_DATA_DIR, ConfigFile, DataDir, PartitionName
from gateway.runtime.launch import prepare_to_serve


def serve(
    config: ConfigFile = None, data_dir: DataDir = DEFAULT_DATA_DIR, partition: PartitionName = None
) -> None:
    """Run the exchange."""
    prepare_to_serve()
    from gateway.config.load import load_config
    from gateway.demo.members import remove_crowd
    from gateway.runtime import service

    # The journal may be one that `pimex demo` wrote.
    service.run_loop(service.serve(load_config(config, partition), data_dir, handover=remove_crowd))


def register(app: typer.Typer) -> None:
    app.command()(serve)
