"""`pimex journal`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.base.errors import UserError
from gateway.cli.options import DEFAULT_DATA_DIR, ConfigFile, DataDir, PartitionName

if TYPE_CHECKING:
    from gateway.config.model import Config
    from gateway.journal.copy import Location

_PLACE = 'A data directory; nats://HOST:PORT, perhaps with /STREAM; or "stream", the one in --config.'
Source = Annotated[str, typer.Argument(metavar="SOURCE", help=_PLACE)]
Target = Annotated[str, typer.Argument(metavar="TARGET", help="Likewise. It must be empty.")]
NatsConfig = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="Gives the stream's name, replicas, credentials and TLS."),
]
Replicas = Annotated[
    int | None,
    typer.Option(min=1, max=5, help="Of a new stream. Without --config: 3, or 1 on a single server."),
]
KeepDays = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=36_500,
        metavar="N",
        help="Keep the latest day and the N before it.",
        show_default="keep_days in --config",
    ),
]


def prune(
    data_dir: DataDir = DEFAULT_DATA_DIR,
    config: ConfigFile = None,
    partition: PartitionName = None,
    keep_days: KeepDays = None,
) -> None:
    """Remove old days from the journal for good, also while the exchange runs."""
    from gateway.config.load import load_if_given
    from gateway.journal.backends import find_archive
    from gateway.journal.pruning import prune_journal

    loaded = load_if_given(config, partition)
    keep_days = keep_days or (loaded.journal.keep_days if loaded else None)
    if not keep_days:
        raise UserError("say how much to keep: give --keep-days N, or a --config with [journal] keep_days")
    outcome = prune_journal(find_archive(data_dir, loaded), keep_days)
    print(f"batches removed  {outcome.batches}")
    print(f"history begins   {outcome.begins or 'with the first batch'}")


def copy(
    source: Source,
    target: Target,
    config: NatsConfig = None,
    partition: PartitionName = None,
    replicas: Replicas = None,
) -> None:
    """Copy a history between a directory and a NATS stream, and print the state's hash last."""
    import asyncio

    from gateway.config.load import load_if_given
    from gateway.journal.copy import copy_journal

    loaded = load_if_given(config, partition)
    locations = (_location(text, loaded, replicas) for text in (source, target))
    batches, state_hash = asyncio.run(copy_journal(*locations))
    print(f"batches      {batches}\nstate hash\n{state_hash}")


def _location(text: str, config: "Config | None", replicas: int | None) -> "Location":
    from msgspec.structs import replace

    from gateway.config.listeners import with_servers
    from gateway.config.model import JournalConfig
    from gateway.journal.backends import stream_name
    from gateway.journal.copy import Directory
    from gateway.journal.nats import need_cluster_extra

    if "://" not in text and text != "stream":
        return Directory(Path(text))
    journal = config.journal if config else JournalConfig()
    name = stream_name(config) if config else journal.name
    if text != "stream":
        start, _, rest = text.rpartition("://")
        address, _, path = rest.partition("/")
        elsewhere = with_servers(journal, f"{start}://{address}")
        if elsewhere is None or not re.fullmatch(r"[\w-]{0,65}", path, re.ASCII):
            # The text is not repeated, since it may hold a password.
            raise UserError("a stream is given as nats://HOST:PORT or nats://HOST:PORT/STREAM")
        journal, name = elsewhere, path or name
    if journal.url is None:
        raise UserError('"stream" needs a --config with [journal] url; for a directory, write ./stream')
    need_cluster_extra()
    from gateway.journal.nats.copy import StreamLocation

    return StreamLocation(
        replace(journal, replicas=replicas or journal.replicas), name, bool(replicas or config)
    )


def register(app: typer.Typer) -> None:
    journal = typer.Typer(no_args_is_help=True, help="Move or prune the journal.")
    journal.command()(prune)
    journal.command()(copy)
    app.add_typer(journal, name="journal")
