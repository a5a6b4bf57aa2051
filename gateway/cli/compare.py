"""`pimex compare`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.options import DEFAULT_DATA_DIR, ConfigFile, PartitionName
from gateway.cli.report import Format, FormatOption
from gateway.errors import UserError

if TYPE_CHECKING:
    from collections.abc import Iterable

    from exchange.scenario.comparison import Result
    from gateway.journal.batch import Batch


File = Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A scenario file.", show_default=False)]
Recording = Annotated[
    Path | None, typer.Option("--data-dir", metavar="DIR", help="A journal to play instead.")
]
Rules = Annotated[
    list[str] | None, typer.Option("--rules", metavar="A,B", help="The rulebooks to compare; all if absent.")
]
Day = Annotated[str | None, typer.Option("--date", metavar="YYYY-MM-DD", help="Show only this recorded day.")]
Differences = Annotated[bool, typer.Option("--differences", help="Leave out the rows where all agree.")]


def compare(
    file: File = None,
    data_dir: Recording = None,
    rules: Rules = None,
    date: Day = None,
    differences: Differences = False,
    form: FormatOption = Format.TEXT,
    config: ConfigFile = None,
    partition: PartitionName = None,
) -> None:
    """Play a scenario file or a recorded day under several rulebooks, side by side."""
    from exchange.scenario.comparison import run_scenarios, side_by_side
    from gateway.config.load import load_if_given
    from gateway.config.scenarios import load_scenarios
    from gateway.journal.backends import read_batches
    from gateway.reports.formats import WRITERS

    names = _rulebooks(rules or [])
    if file and file.is_dir() and not data_dir:
        file, data_dir = None, file
    if bool(file) == bool(data_dir or config):
        raise UserError("give one thing to compare: a scenario FILE, or a journal with --data-dir")
    if file and date:
        raise UserError("--date chooses a recorded day; leave it out with a scenario file")
    if file:
        scenarios = load_scenarios(file)
        results = {name: run_scenarios(scenarios, name) for name in names}
    else:
        loaded = load_if_given(config, partition)
        results = _rerun(read_batches(data_dir or DEFAULT_DATA_DIR, loaded), names, date)
    WRITERS[form](side_by_side(results, only_differences=differences), sys.stdout)


def _rulebooks(options: list[str]) -> list[str]:
    from exchange.rulebooks.catalogue import RULEBOOKS
    from exchange.spelling import suggest

    names = list(dict.fromkeys(" ".join(options).replace(",", " ").lower().split() or RULEBOOKS))
    for name in names:
        if name not in RULEBOOKS:
            raise UserError(f"--rules: unknown rules {name!r}; {suggest(name, RULEBOOKS)}")
    return names


def _rerun(batches: "Iterable[Batch]", names: list[str], date: str | None) -> dict[str, "Result"]:
    from exchange.scenario.rerun import Ids, Rerun

    recorded = Ids()
    reruns = {name: Rerun(name, recorded, date) for name in names}
    for batch in batches:
        for event in batch.events():
            recorded.learn(event)
        commands = batch.commands()
        for rerun in reruns.values():
            rerun.apply(commands)
    dates = reruns[names[0]].dates
    if date is not None and date not in dates:
        raise UserError(f"--date: the journal has no day {date!r}; its latest are {', '.join(dates[-10:])}")
    return {name: rerun.finish() for name, rerun in reruns.items()}


def register(app: typer.Typer) -> None:
    app.command()(compare)
