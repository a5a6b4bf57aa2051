"""`pimex replay`."""

from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_DATA_DIR, ConfigFile, DataDir, PartitionName

Verify = Annotated[
    bool, typer.Option("--verify", help="Also run the commands through today's rules; exit 1 if they differ.")
]


def replay(
    data_dir: DataDir = DEFAULT_DATA_DIR,
    config: ConfigFile = None,
    partition: PartitionName = None,
    verify: Verify = False,
) -> None:
    """Rebuild the state from the journal, and print its hash last."""
    from gateway.config.load import load_if_given
    from gateway.journal.archive import load_base
    from gateway.journal.backends import find_archive
    from gateway.journal.replay import Replay

    loaded = load_if_given(config, partition)
    archive = find_archive(data_dir, loaded)
    base = load_base(archive)
    pruned = base.gateway.number
    result = Replay(archive.batches(pruned), verify, base)
    if pruned:
        print(f"pruned       {pruned} batches; the replay starts from the state that they left")
    print(f"batches      {result.state.gateway.number - pruned}")
    print(f"commands     {result.commands}")
    print(f"events       {result.events}")
    print(f"trades       {result.trades}")
    print(f"live orders  {len(result.state.market.orders)}")
    if verify:
        print(result.difference or "today's rules give the same events and state")
    print(f"state hash\n{result.hash}")
    if result.difference:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(replay)
