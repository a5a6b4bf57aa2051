"""`pimex compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.base.errors import UserError
from gateway.cli.options import DEFAULT_DATA_DIR, ConfigFile, PartitionName
from gateway.cli.report import Classes, Format, FormatOption

if TYPE_CHECKING:
    from exchange.scenario.days import View
    from exchange.scenario.result import Result
    from gateway.journal.archive import Archive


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
    classes: Classes = None,
    differences: Differences = False,
    form: FormatOption = Format.TEXT,
    config: ConfigFile = None,
    partition: PartitionName = None,
) -> None:
    """Play a scenario file or a recorded day under several rulebooks, side by side."""
    from exchange.scenario.comparison import run_scenarios
    from exchange.scenario.days import View
    from exchange.scenario.participants import CLASS
    from exchange.scenario.side_by_side import side_by_side
    from gateway.config.load import load_if_given
    from gateway.config.scenarios import load_scenarios
    from gateway.journal.backends import find_archive
    from gateway.reports.output import print_report

    names = _rulebooks(rules or [])
    view = View(date, frozenset(" ".join(classes or ()).replace(",", " ").split()))
    if file and file.is_dir() and not data_dir:
        file, data_dir = None, file
    if bool(file) == bool(data_dir or config):
        raise UserError("give one thing to compare: a scenario FILE, or a journal with --data-dir")
    if file and date:
        raise UserError("--date chooses a recorded day; leave it out with a scenario file")
    if file:
        _check_classes(view.classes, {CLASS}, "a scenario")
        scenarios = load_scenarios(file)
        results = {name: run_scenarios(scenarios, name) for name in names}
    else:
        loaded = load_if_given(config, partition)
        archive = find_archive(data_dir or DEFAULT_DATA_DIR, loaded)
        if archive.base():
            raise UserError(
                "the journal has been pruned, and each rulebook needs every command from the start "
                "to build its own book; compare a copy made before the prune"
            )
        results = _rerun(archive, names, view)
    print_report(side_by_side(results, only_differences=differences), form)


def _rulebooks(options: list[str]) -> list[str]:
    from exchange.rulebooks.catalogue import RULEBOOKS
    from exchange.spelling import suggest

    names = list(dict.fromkeys(" ".join(options).replace(",", " ").lower().split() or RULEBOOKS))
    for name in names:
        if name not in RULEBOOKS:
            raise UserError(f"--rules: unknown rules {name!r}; {suggest(name, RULEBOOKS)}")
    return names


def _rerun(archive: "Archive", names: list[str], view: "View") -> dict[str, "Result"]:
    from exchange.events import Corrected
    from exchange.scenario.rerun import run_journal

    corrections = [each for batch in archive.batches(0) for each in batch.events() if type(each) is Corrected]
    batches = ((batch.commands(), batch.events()) for batch in archive.batches(0))
    recorded, results = run_journal(batches, names, view, corrections)
    if view.date is not None and view.date not in recorded.dates:
        latest = ", ".join(recorded.dates[-10:])
        raise UserError(f"--date: the journal has no day {view.date!r}; its latest are {latest}")
    _check_classes(view.classes, recorded.classes, "the journal")
    return results


def _check_classes(asked: frozenset[str], listed: set[str], where: str) -> None:
    from exchange.spelling import suggest

    if unknown := min(asked - listed, default=None):
        raise UserError(f"--class: {where} has no class {unknown[:40]!r}; {suggest(unknown, sorted(listed))}")


def register(app: typer.Typer) -> None:
    app.command()(compare)
