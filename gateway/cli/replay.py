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
    from gateway.journal.backends import read_batches
    from gateway.journal.replay import Replay

    loaded = load_if_given(config, partition)
    result = Replay(read_batches(data_dir, loaded), verify)
    print(f"batches      {result.state.gateway.number}")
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
