"""`pimex explain`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_DATA_DIR, PartitionName
from gateway.cli.report import DataDirs, NatsConfig


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"


def explain(
    member: Annotated[str, typer.Argument(metavar="MEMBER", help="Whose order it is.")],
    client_id: Annotated[
        str, typer.Argument(metavar="CLORDID", help="Any ClOrdID that it has had, or that of its cancel.")
    ],
    data_dirs: DataDirs = None,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The trading day; else the last that used the ClOrdID."),
    ] = None,
    form: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="How to write it.")
    ] = Format.TEXT,
    config: NatsConfig = None,
    partition: PartitionName = None,
) -> None:
    """Tell what happened to an order and why, from the journal, also while the exchange runs."""
    import msgspec

    from exchange.explain.text import story_lines
    from gateway.reports import explain as stories
    from gateway.reports.filters import read_selection
    from gateway.reports.formats import printable
    from gateway.reports.reading import find_sources

    day = read_selection(None, None, None, day=date).period or None
    sources = find_sources(data_dirs or [DEFAULT_DATA_DIR], config, partition)
    # Bytes of an argument that are not UTF-8 are taken as FIX takes them.
    member, client_id = (
        "".join(chr(ord(c) - 0xDC00) if "\udc80" <= c <= "\udcff" else c for c in each)
        for each in (member, client_id)
    )
    story = stories.explain(sources, member, client_id, day)
    text = "\n".join(map(printable, story_lines(story)))
    if form == Format.JSON:
        sys.stdout.buffer.write(msgspec.json.encode(msgspec.structs.asdict(story) | {"text": text}) + b"\n")
    else:
        encoding = sys.stdout.encoding
        typer.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def register(app: typer.Typer) -> None:
    app.command()(explain)
