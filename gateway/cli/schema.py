"""`pimex schema`."""

import typer


def schema() -> None:
    """Print the configuration's JSON Schema, for an editor."""
    from gateway.config.schema import schema_text

    typer.echo(schema_text(), nl=False)


def register(app: typer.Typer) -> None:
    app.command()(schema)
