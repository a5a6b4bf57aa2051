"""`pimex check`."""

import typer

from gateway.cli.options import ConfigFile, PartitionName


def check(config: ConfigFile = None, partition: PartitionName = None) -> None:
    """Validate a configuration, and print its counts, classes, series and members."""
    from gateway.config.expiry import first_day
    from gateway.config.load import load_config, load_partitions
    from gateway.config.summary import describe_counts, describe_members, describe_site

    views = [load_config(config, partition)] if partition else list(load_partitions(config).values())
    today = first_day(views[0])
    lines = [*describe_counts(views, today), *(line for view in views for line in describe_site(view, today))]
    typer.echo("\n".join([*lines, *describe_members(views[0]), "", f"{views[0].source} is valid"]))


def register(app: typer.Typer) -> None:
    app.command()(check)
