"""`pimex report`."""

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Final

import typer

from exchange.reports.thresholds import Thresholds
from gateway.cli.options import DEFAULT_DATA_DIR, PartitionName

if TYPE_CHECKING:
    from exchange.reports.history import History, Selection
    from exchange.reports.table import Report

MAX_LAST: Final = 1_000_000
_USUAL: Final = Thresholds()


class Format(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSON = "json"


class Period(StrEnum):
    DAY = "day"
    MONTH = "month"
    QUARTER = "quarter"


DataDirs = Annotated[
    list[Path] | None,
    typer.Option(
        "--data-dir",
        metavar="DIR",
        help="Where the journal is kept; repeat it for each partition.",
        show_default=str(DEFAULT_DATA_DIR),
    ),
]
NatsConfig = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="Needed only for a journal on NATS.")
]
FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to write it.")]
Month = Annotated[str | None, typer.Option("--month", metavar="YYYY-MM", help="Only this month.")]
Date = Annotated[
    str | None, typer.Option("--date", "--day", metavar="YYYY-MM-DD", help="Only this trading day.")
]
Classes = Annotated[
    list[str] | None, typer.Option("--class", metavar="SYMBOL", help="Only this class; repeatable.")
]
Members = Annotated[
    list[str] | None, typer.Option("--member", metavar="ID", help="Only this member; repeatable.")
]
Series = Annotated[
    list[str] | None, typer.Option("--series", metavar="SYMBOL", help="Only this series; repeatable.")
]
Last = Annotated[
    int | None, typer.Option("--last", metavar="N", min=1, max=MAX_LAST, help="Only the latest N rows.")
]


def pilot(
    data_dirs: DataDirs = None,
    form: FormatOption = Format.TEXT,
    month: Month = None,
    date: Date = None,
    classes: Classes = None,
    members: Members = None,
    series: Series = None,
    config: NatsConfig = None,
    partition: PartitionName = None,
) -> None:
    """The sixteen monthly figures of the PIM's pilot."""
    from exchange.reports.pilot import pilot_report

    _run(pilot_report, (data_dirs, config, partition), (month, classes, members, series, date), form)


def quoting(
    data_dirs: DataDirs = None,
    form: FormatOption = Format.TEXT,
    by: Annotated[Period, typer.Option(help="The period of each line of coverage.")] = Period.QUARTER,
    month: Month = None,
    date: Date = None,
    classes: Classes = None,
    members: Members = None,
    config: NatsConfig = None,
    partition: PartitionName = None,
) -> None:
    """Market makers' quoting against their obligations, and specialists' small orders."""
    from exchange.reports.quoting import quoting_report

    build = partial(quoting_report, by=by.value)
    _run(
        build,
        (data_dirs, config, partition),
        (month, classes, members, None, date),
        form,
        whole_quarter=not date,
    )


def surveillance(
    data_dirs: DataDirs = None,
    form: FormatOption = Format.TEXT,
    month: Month = None,
    date: Date = None,
    classes: Classes = None,
    members: Members = None,
    series: Series = None,
    last: Last = None,
    exposure_ms: Annotated[
        int, typer.Option(min=0, help="717(d), (e): how long the resting order must have been on the book.")
    ] = _USUAL.exposure_ms,
    run_length: Annotated[
        int, typer.Option(min=2, max=1_000, help="723.01: how many PIMs of one or two contracts make a run.")
    ] = _USUAL.run_length,
    run_gap_ms: Annotated[
        int, typer.Option(min=0, help="723.01: the longest time from one PIM of a run to the next.")
    ] = _USUAL.run_gap_ms,
    lookback_ms: Annotated[
        int, typer.Option(min=0, help="400.02: how long before a cross an own-account order counts.")
    ] = _USUAL.lookback_ms,
    config: NatsConfig = None,
    partition: PartitionName = None,
) -> None:
    """Conduct alerts under the ISE's rules."""
    from exchange.reports.surveillance import surveillance_report

    thresholds = Thresholds(exposure_ms, run_length, run_gap_ms, lookback_ms)
    build = partial(surveillance_report, thresholds=thresholds)
    # The stored ends of days assume the usual thresholds, except for the exposure, which they do not use.
    unusual = thresholds._replace(exposure_ms=_USUAL.exposure_ms) != _USUAL
    _run(
        build,
        (data_dirs, config, partition),
        (month, classes, members, series, date),
        form,
        last,
        from_start=unusual,
    )


def trades(
    data_dirs: DataDirs = None,
    form: FormatOption = Format.TEXT,
    month: Month = None,
    date: Date = None,
    classes: Classes = None,
    members: Members = None,
    series: Series = None,
    last: Last = None,
    config: NatsConfig = None,
    partition: PartitionName = None,
) -> None:
    """The audit trail: both parties to every trade, and the reason for its allocation."""
    from exchange.reports.trades import trades_report

    _run(trades_report, (data_dirs, config, partition), (month, classes, members, series, date), form, last)


def _run(
    build: "Callable[[list[History], Selection], Report]",
    where: tuple[list[Path] | None, Path | None, str | None],
    filters: tuple[str | None, list[str] | None, list[str] | None, list[str] | None, str | None],
    form: Format,
    last: int | None = None,
    whole_quarter: bool = False,
    from_start: bool = False,
) -> None:
    from gateway.reports.filters import read_selection
    from gateway.reports.output import run_report
    from gateway.reports.reading import Span, find_sources

    data_dirs, config, partition = where
    sources = find_sources(data_dirs or [DEFAULT_DATA_DIR], config, partition)
    selection = read_selection(*filters)
    run_report(build, sources, selection, form, last, Span(selection.period, whole_quarter, from_start))


def register(app: typer.Typer) -> None:
    reports = typer.Typer(no_args_is_help=True, help="Report from the journal, also while the exchange runs.")
    for command in (pilot, quoting, surveillance, trades):
        reports.command()(command)
    app.add_typer(reports, name="report")
