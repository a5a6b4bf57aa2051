"""`pimex serve`."""

import typer

from gateway.cli.options import DEFAULT_DATA_DIR, ConfigFile, DataDir, PartitionName


def serve(
    config: ConfigFile = None, data_dir: DataDir = DEFAULT_DATA_DIR, partition: PartitionName = None
) -> None:
    """Run the exchange."""
    from gateway import service
    from gateway.config.load import load_config

    service.run_loop(service.serve(load_config(config, partition), data_dir))


def register(app: typer.Typer) -> None:
    app.command()(serve)
