"""Scenarios played under other rules, for `pimex compare`. Without auctions, a cross goes to the book."""

from collections import Counter

import msgspec
from msgspec.structs import replace

from exchange import commands
from exchange.auctions.auction import AuctionSettings
from exchange.instructions import TAKEN_BY, given
from exchange.listing import Listing, SettingValue
from exchange.market import Exchange
from exchange.order import Order
from exchange.prices import Ticks, tick_at
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.scenario import steps
from exchange.scenario.narration import party
from exchange.scenario.participants import own_settings, series_of
from exchange.scenario.player import Player
from exchange.scenario.result import Interest, Request, Result, Tally, unit_of
from exchange.scenario.steps import Scenario
from exchange.scenario.virtual import VirtualVenue
from exchange.terms import BUY, Side


class ToTheBook:
    """Rewrites the commands of one run. The counter-side is dropped, since it was only for the auction."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._agency_ids: dict[tuple[str, str], str] = {}  # by member and counter-side's ClOrdID

    def limit_order(self, command: commands.Command) -> commands.NewOrder | None:
        """What to send in place of a cross or a block order; None if the command can go as it is."""
        if isinstance(command, commands.Cross) and command.sides:
            agency, *counter_side = command.sides
            terms = (command.series, agency.side, command.price, agency.quantity, agency.capacity)
            order = commands.NewOrder(command.member, agency.client_id, *terms, away_maker=agency.away_maker)
        elif isinstance(command, commands.NewOrder) and command.block and command.auction is None:
            order, counter_side = replace(command, block=False), []
        else:
            return None
        series = self._exchange.directory.series.get(order.series)
        if series is None or isinstance(series.rules.settings, AuctionSettings):
            return None
        for side in counter_side:
            self._agency_ids[order.member, side.client_id] = order.client_id
        return replace(
            order, price=order.price and _on_tick(series.rules.settings.ticks, order.side, order.price)
        )

    def without_choices(self, command: commands.Command) -> tuple[commands.Cross, str] | None:
        """A cross less the instructions that its rules lack, so that it still runs; and their names."""
        if not isinstance(command, commands.Cross) or command.instructions is None:
            return None
        series = self._exchange.directory.series.get(command.series)
        if series is None or not isinstance(series.rules.settings, AuctionSettings):
            return None
        asked = (TAKEN_BY[key] for key in given(command.instructions))
        lacking = dict.fromkeys(name for name, rulebooks in asked if series.rules.name not in rulebooks)
        return (replace(command, instructions=None), ", ".join(lacking)) if lacking else None

    def redirect(self, command: commands.Command) -> commands.Command:
        """Cancelling either side of a cross withdraws the agency order."""
        if isinstance(command, commands.NewDay):
            self._agency_ids.clear()
        elif isinstance(command, commands.Cancel):
            agency_id = self._agency_ids.get((command.member, command.original_id))
            if agency_id is not None:
                return replace(command, original_id=agency_id, side=None)
        return command


def _on_tick(ticks: Ticks, side: Side, price: int) -> int:
    """The nearest price that is no worse for the order. A bid below the lowest tick stays, to be refused."""
    tick = tick_at(ticks, price)
    return (price - price % tick or price) if side == BUY else price + -price % tick


def carried_settings(old: str, new: str, settings: dict[str, SettingValue]) -> dict[str, SettingValue]:
    """The settings that both rulebooks have. Finer ticks are kept, or most prices would be refused."""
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
    several = len(written.letters()) > 1

    def interest(order: Order) -> Interest:
        return Interest(case, order.member, party(order), order.series if several else "", order.side)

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
        if venue.dropped:
            result.dropped[request] = venue.dropped.pop()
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
        self.dropped: list[str] = []
        self._to_the_book = ToTheBook(self._exchange)

    def submit(self, command: commands.Command) -> str | None:
        if plainer := self._to_the_book.without_choices(command):
            command, names = plainer
            self.dropped.append(names)
        if order := self._to_the_book.limit_order(command):
            self.sent_to_book.append(order)
        return super().submit(order or self._to_the_book.redirect(command))
