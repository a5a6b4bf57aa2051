"""Runs a report: the rows on stdout, and a progress bar on stderr if that is a terminal."""

import io
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import TYPE_CHECKING

from exchange.reports.history import History, Selection
from exchange.reports.table import Report, Table
from gateway.base.errors import UserError
from gateway.reports.filters import ListedNames
from gateway.reports.formats import WRITERS, history_note, printable
from gateway.reports.reading import Source, Span

if TYPE_CHECKING:
    from rich.progress import Progress


def run_report(
    build: Callable[[list[History], Selection], Report],
    sources: list[Source],
    selection: Selection,
    form: str,
    last: int | None = None,
    span: Span | None = None,
) -> None:
    names = ListedNames()
    with _progress_bar() as bar:
        span = span or Span(selection.period)
        begins = max(source.begins() for source in sources)
        histories = [source.read(_track(bar, source.name) if bar else None, span) for source in sources]
        report = build([names.watch(history) for history in histories], selection)
        # Nothing is written before there is a row, so that an unreadable journal gives only its error.
        report = report._replace(
            tables=tuple(_prefetched(table, last) for table in report.tables), begins=begins
        )
        if bar and sys.stdout.isatty():
            bar.stop()  # rows and a bar cannot share a screen, and the rows show progress themselves
        print_report(report, form)
    if begins and form == "csv":
        print(f"pimex: {history_note(begins)}", file=sys.stderr)
    for mistake in names.unknown(selection):
        print(f"pimex: {printable(mistake)}", file=sys.stderr)


def print_report(report: Report, form: str) -> None:
    """Stops quietly if the reader does, as `head` will."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        WRITERS[form](report, sys.stdout)
        sys.stdout.flush()
    except OSError as error:
        # Python flushes stdout again as it exits, and would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise UserError(f"cannot write the report: {error.strerror}") from None


def _prefetched(table: Table, last: int | None) -> Table:
    rows = iter(table.rows)
    return table._replace(rows=deque(rows, last) if last else chain(list(islice(rows, 1)), rows))


@contextmanager
def _progress_bar() -> Iterator["Progress | None"]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield bar


def _track(bar: "Progress", name: str) -> Callable[[int, int], None]:
    from rich.markup import escape

    task = bar.add_task(escape(f"Reading {printable(name)}"), total=100)
    shown = -1

    def advance(done: int, total: int) -> None:
        """Called for every batch, so it updates the bar only when the percentage changes."""
        nonlocal shown
        percentage = done * 100 // total if total else 100
        if percentage != shown:
            shown = percentage
            bar.update(task, completed=percentage)

    return advance
