"""`pimex log`."""

from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_DATA_DIR, DataDir


def log(
    data_dir: DataDir = DEFAULT_DATA_DIR,
    members: Annotated[
        list[str] | None, typer.Option("--member", metavar="ID", help="Only this member; repeatable.")
    ] = None,
    order: Annotated[
        str | None, typer.Option(metavar="ID", help="Only this ClOrdID or OrderID, across its replaces.")
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type", metavar="TYPE", help="Such as D, ExecutionReport, refusal or garbled; repeatable."
        ),
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Such as 10m, 14:30 or 2030-01-31T14:30; UTC.")
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Wait for more, until Ctrl-C.")] = False,
    raw: Annotated[bool, typer.Option("--raw", help="As sent, with | between the fields.")] = False,
) -> None:
    """Print every FIX message in and out, also while the exchange runs."""
    from gateway.fix.message_log.printing import print_log
    from gateway.fix.message_log.selection import read_selection

    print_log(data_dir, read_selection(members or [], order, types or [], since), follow, raw)


def register(app: typer.Typer) -> None:
    app.command()(log)
