"""Scenarios played under rules other than their own, for `pimex compare`."""

from collections import Counter

import msgspec

from exchange import commands
from exchange.listing import Listing, SettingValue
from exchange.order import Order
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.scenario import steps
from exchange.scenario.narration import party
from exchange.scenario.participants import own_settings, series_of
from exchange.scenario.player import Player
from exchange.scenario.result import Interest, Request, Result, Tally, unit_of
from exchange.scenario.steps import Scenario
from exchange.scenario.to_the_book import ToTheBook
from exchange.scenario.virtual import VirtualVenue


def carried_settings(old: str, new: str, settings: dict[str, SettingValue]) -> dict[str, SettingValue]:
    """Those that the new rules have too. Finer ticks come along, or nearly every price would be refused."""
    ticks = msgspec.convert(own_settings(old, settings), RULEBOOKS[old].settings_type).ticks
    return own_settings(new, settings if ticks == "standard" else settings | {"ticks": ticks})


def run_scenarios(scenarios: list[Scenario], rules: str) -> Result:
    """Expectations are skipped, and every timer runs out at the end, so that no run is cut short."""
    result, titles = Result(), Counter(scenario.title for scenario in scenarios)
    for written in scenarios:
        case = written.title if titles[written.title] == 1 else f"{written.title} (line {written.line})"
        _run(written, case, rules, result)
    return result


def _run(written: Scenario, case: str, rules: str, result: Result) -> None:
    def interest(order: Order) -> Interest:
        return Interest(case, order.member, party(order), "", order.side)

    settings = carried_settings(written.rules, rules, written.settings)
    scenario = Scenario(written.title, written.line, rules, settings, written.steps)
    unit = unit_of(series_of(written.rules))  # its sizes mean what they did to its writer
    tally, venue = Tally(result, interest, lambda _: unit), _AdaptingVenue(scenario.listing())
    player = Player(scenario, venue)
    for step in scenario.steps:
        if isinstance(step.does, steps.Expectation):
            continue
        request = Request(step.line, case, step.text.partition(" ")[2] if step.refused else step.text)
        if refusal := player.take(step).refusal:
            result.refusals[request] = refusal
        if venue.sent_to_book:
            tally.send_to_book(request, venue.sent_to_book.pop())
        for event in venue.take_events():
            tally.add(event)
    venue.wait(None)
    for event in venue.take_events():
        tally.add(event)


class _AdaptingVenue(VirtualVenue):
    """Sends agency orders to the book if its rules have no auctions."""

    def __init__(self, listing: Listing) -> None:
        super().__init__(listing)
        self.sent_to_book: list[commands.NewOrder] = []
        self._to_the_book = ToTheBook(self._exchange)

    def submit(self, command: commands.Command) -> str | None:
        if order := self._to_the_book.limit_order(command):
            self.sent_to_book.append(order)
        return super().submit(order or self._to_the_book.redirect(command))
