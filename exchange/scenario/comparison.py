"""The same orders under several rulebooks: who was filled, at what prices, and what was refused.

Each run numbers its own orders, so they are matched between runs by member and first ClOrdID.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec

from exchange import events
from exchange.listing import SettingValue
from exchange.order import Order
from exchange.reports.table import Report, Row, Table
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.scenario import steps
from exchange.scenario.cast import own_settings
from exchange.scenario.narration import party
from exchange.scenario.player import Player
from exchange.scenario.steps import Lot, Scenario
from exchange.scenario.virtual import VirtualVenue
from exchange.terms import QUOTE


class Interest(NamedTuple):
    case: str  # a scenario's title, or a recorded day's date
    member: str
    order: str
    series: str
    side: str


class Request(NamedTuple):
    number: int  # its place in the input
    case: str
    text: str


class Result:
    """What one rulebook made of the input."""

    def __init__(self) -> None:
        self.fills: defaultdict[Interest, Counter[int]] = defaultdict(Counter)
        self.refusals: dict[Request, str] = {}
        self.totals: Counter[str] = Counter()

    def add(self, case: str, event: events.Event, first_ids: dict[int, str] | None = None) -> None:
        """`first_ids` is for a recorded day: by order id, what a replaced order was first called."""
        if isinstance(event, events.Trade):
            self.totals.update({"trades": 1, "volume": event.quantity})
            orders: tuple[Order, ...] = event.incoming, event.resting
        elif isinstance(event, events.AwayFill):
            self.totals["volume filled away"] += event.quantity
            orders = (event.order,)
        else:
            return
        for order in orders:
            if first_ids is None:
                name, series = party(order), ""
            elif order.kind in (QUOTE, "wheel"):
                name, series = party(order), order.series
            else:
                name, series = first_ids.get(order.id, order.client_id), order.series
            self.fills[Interest(case, order.member, name, series, order.side)][event.price] += event.quantity


def carried_settings(old: str, new: str, settings: dict[str, SettingValue]) -> dict[str, SettingValue]:
    """Those that the new rules have too. Finer ticks come along, or nearly every price would be refused."""
    ticks = msgspec.convert(own_settings(old, settings), RULEBOOKS[old].settings_type).ticks
    return own_settings(new, settings if ticks == "standard" else settings | {"ticks": ticks})


def run_scenarios(scenarios: list[Scenario], rules: str) -> Result:
    """Expectations are skipped, and every timer runs out at the end, so that no run is cut short."""
    result, titles = Result(), Counter(scenario.title for scenario in scenarios)
    for written in scenarios:
        case = written.title if titles[written.title] == 1 else f"{written.title} (line {written.line})"
        settings = carried_settings(written.rules, rules, written.settings)
        scenario = Scenario(written.title, written.line, rules, settings, written.steps)
        venue = VirtualVenue(scenario.listing())
        player = Player(scenario, venue)
        for step in scenario.steps:
            if not isinstance(step.does, steps.Expectation) and (refusal := player.take(step).refusal):
                text = step.text.partition(" ")[2] if step.refused else step.text
                result.refusals[Request(step.line, case, text)] = refusal
        venue.wait(None)
        for event in venue.take_events():
            result.add(case, event)
    return result


def side_by_side(results: dict[str, Result], *, only_differences: bool = False) -> Report:
    """A column for each rulebook."""
    names, runs = tuple(results), list(results.values())
    interests = _in_order(interest for run in runs for interest in run.fills)
    shown = [field for field in Interest._fields if field != "series" or any(i.series for i in interests)]

    def rows(entries: Iterable[tuple[Row, Row, Row]]) -> Iterator[Row]:
        for before, compared, after in entries:
            if not only_differences or len(set(compared)) > 1:
                yield (*before, *compared, *after)

    fills = (
        (
            tuple(getattr(each, field) for field in shown),
            tuple(_lots(run.fills.get(each)) for run in runs),
            (),
        )
        for each in interests
    )
    return Report(
        "compare",
        (
            Table("fills", "Who was filled, and at what prices", (*shown, *names), rows(fills), "{}"),
            Table(
                "refusals",
                "What was refused",
                ("case", "request", *names, "why"),
                rows(_refusals(results)),
                "{}",
            ),
            Table("members", "Volume by member", ("member", *names), rows(_members(runs))),
            Table("totals", "Totals", ("measure", *names), rows(_totals(runs))),
        ),
    )


def _in_order(interests: Iterable[Interest]) -> list[Interest]:
    unique = dict.fromkeys(interests)
    cases = {case: place for place, case in enumerate(dict.fromkeys(each.case for each in unique))}
    return sorted(unique, key=lambda each: (cases[each.case], each.member))


def _lots(sizes: Counter[int] | None) -> tuple[str, ...] | None:
    return tuple(str(Lot(*total)) for total in sorted(sizes.items())) if sizes else None


def _refusals(results: dict[str, Result]) -> Iterator[tuple[Row, Row, Row]]:
    for request in sorted({request for run in results.values() for request in run.refusals}):
        reasons = [run.refusals.get(request) for run in results.values()]
        verdicts = tuple("refused" if reason else "accepted" for reason in reasons)
        yield (request.case, request.text), verdicts, ("; ".join(dict.fromkeys(filter(None, reasons))),)


def _members(runs: list[Result]) -> Iterator[tuple[Row, Row, Row]]:
    volumes: list[Counter[str]] = [Counter() for _ in runs]
    for run, volume in zip(runs, volumes, strict=True):
        for interest, sizes in run.fills.items():
            volume[interest.member] += sizes.total()
    for member in sorted({member for volume in volumes for member in volume}):
        yield (member,), tuple(volume[member] for volume in volumes), ()


def _totals(runs: list[Result]) -> Iterator[tuple[Row, Row, Row]]:
    for measure in ("trades", "volume", "volume filled away"):
        yield (measure,), tuple(run.totals[measure] for run in runs), ()
    yield ("refusals",), tuple(len(run.refusals) for run in runs), ()
