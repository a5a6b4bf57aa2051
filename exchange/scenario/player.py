"""Plays a scenario's steps against a venue, and says of each whether it went as written."""

from collections import Counter
from collections.abc import Iterable
from typing import Final, NamedTuple, Protocol

from exchange import commands
from exchange.commands import Command
from exchange.instruments import write_legs
from exchange.scenario import participants, steps
from exchange.scenario.steps import QUOTE_SIDES, Lot, Scenario, Step
from exchange.terms import BD, BUY, CUSTOMER, FIRM, NO_PRICE, OPPOSITE, Capacity, Side

_COUNTER_SIDE: Final[dict[str, Capacity]] = {"solicit": BD, "customer": CUSTOMER}
_NO_AUCTION: Final = 999_999_999


class Venue(Protocol):
    """Starts with the scenario's `listing()` and an empty book."""

    def submit(self, command: Command) -> str | None:
        """Returns once all its effects can be seen: why it was refused, or None if it was accepted."""

    def wait(self, ms: int | None) -> None:
        """Lets this much time pass; with None, as much as leaves no timer pending."""

    def last_auction(self) -> int | None:
        """The id of the auction that started last."""

    def fills(self, member: str, client_id: str) -> list[Lot]:
        """Those reported under this very id, here or at away markets. A replace has an id of its own."""

    def quote_fills(self, member: str, side: Side, series: str) -> list[Lot]:
        """Of all the member's quotes so far."""

    def is_cancelled(self, member: str, client_id: str) -> bool:
        """Whether the order was cancelled or expired while this was its id."""

    def is_quote_cancelled(self, member: str, side: Side, series: str) -> bool:
        """Whether the exchange cancelled this side of the member's latest quote."""

    def book(self, series: str) -> tuple[Lot, Lot]:
        """The published best bid and offer; `NO_LOT` for a missing side."""


class Outcome(NamedTuple):
    step: Step
    refusal: str | None  # the venue's reason
    failure: str | None  # how it differs from what was written


def _outcome(step: Step, refusal: str | None) -> Outcome:
    if refusal is None:
        return Outcome(step, None, "it was accepted" if step.refused else None)
    return Outcome(step, refusal, None if step.refused else f"it was refused: {refusal}")


def play(scenario: Scenario, venue: Venue) -> list[str]:
    """The failures, each with its line."""
    player = Player(scenario, venue)
    outcomes = map(player.take, scenario.steps)
    return [f"line {step.line}: {step.text}: {failure}" for step, _, failure in outcomes if failure]


def totals(lots: Iterable[Lot]) -> dict[int | None, int]:
    """Size by price."""
    sizes: Counter[int | None] = Counter()
    for price, size in lots:
        sizes[price] += size
    return dict(+sizes)


def _shown(bid: Lot, ask: Lot) -> tuple[int, int, int, int]:
    return bid.price or NO_PRICE, bid.size, ask.price or NO_PRICE, ask.size


def show_fills(lots: Iterable[Lot]) -> str:
    return " ".join(str(Lot(*total)) for total in totals(lots).items()) or "nothing"


def name_of(client_id: str) -> str:
    """A replace or a second try is sent as NAME#LINE, which no name can be, since # starts a comment."""
    return client_id.partition("#")[0]


class Player:
    def __init__(self, scenario: Scenario, venue: Venue) -> None:
        self._venue = venue
        self._rules = scenario.rules
        self._settings = dict(scenario.settings)
        self._series = participants.series_of(scenario.rules)
        self._orders: dict[str, tuple[str, list[str]]] = {}  # by name: the member, and each id it has had
        self._tried: set[str] = set()
        self._letters = scenario.letters()
        # By the name of the agency order, and under None the last: the id, the agency's side and its series.
        self._auctions: dict[str | None, tuple[int, Side, str]] = {}

    @property
    def series(self) -> str:
        """The one that the next step is in."""
        return self._series

    def take(self, step: Step) -> Outcome:
        does, refusal = step.does, None
        if isinstance(does, steps.Expectation):
            return Outcome(step, None, self._check(does))
        if isinstance(does, steps.Wait):
            self._venue.wait(does.ms)
        elif isinstance(does, steps.Choose):
            self._series = participants.series_of(self._rules, does.letter)
        elif isinstance(does, steps.Impossible):
            refusal = does.reason
        else:
            command = self.command(step)
            return self.conclude(step, command, self._venue.submit(command))
        return _outcome(step, refusal)

    def conclude(self, step: Step, command: Command, refusal: str | None) -> Outcome:
        """The rest of `take`, for a caller that brought the step's `command` to the venue by another way."""
        if refusal is None:
            self._remember(command)
            does = step.does
            if isinstance(does, steps.Cross | steps.Enter) and does.starts_auction:
                started = (self._venue.last_auction() or _NO_AUCTION, does.side, self._symbol(does.legs))
                self._auctions[does.name] = self._auctions[None] = started
        return _outcome(step, refusal)

    def _symbol(self, legs: steps.Legs) -> str:
        named = ((participants.series_of(self._rules, letter), ratio) for letter, ratio in legs)
        return write_legs(named) or self._series

    def command(self, step: Step) -> commands.Command:
        """Ask once for each step, since a new order uses up an id."""
        series = self._series
        match step.does:
            case steps.Set(setting, value):
                self._settings[setting] = value
                return commands.Configure(participants.listing(self._rules, self._settings, self._letters))
            case steps.Quote(member, bid, ask):
                return commands.Quotes(
                    member, [commands.QuoteEntry(f"#{step.line}", series, *_shown(bid, ask))]
                )
            case steps.Away(market, bid, ask):
                return commands.SetAway(market, (commands.AwayQuote(series, *_shown(bid, ask)),))
            case steps.Enter(name, member, capacity, side, lot, tif, away_maker, block) as order:
                return commands.NewOrder(
                    *(member, self._new_id(name, step), self._symbol(order.legs), side, *lot, capacity, tif),
                    away_maker=away_maker,
                    block=block,
                    order_type=order.order_type,
                    instructions=order.instructions,
                )
            case steps.Cross(name, member, mechanism, side, lot, instructions) as cross:
                agency = commands.CrossSide(self._new_id(name, step), side, lot.size, CUSTOMER)
                party = _COUNTER_SIDE.get(mechanism, FIRM)
                contra = commands.CrossSide(self._new_id(cross.contra, step), OPPOSITE[side], lot.size, party)
                return commands.Cross(
                    member,
                    self._symbol(cross.legs),
                    mechanism,
                    lot.price,
                    (agency, contra),
                    instructions=instructions,
                )
            case steps.Respond(name, member, capacity, lot, away_maker, to):
                # With no auction to answer, it is still the venue that must refuse.
                auction, side, series = self._auctions.get(to) or (_NO_AUCTION, BUY, series)
                return commands.NewOrder(
                    member,
                    self._new_id(name, step),
                    series,
                    OPPOSITE[side],
                    *lot,
                    capacity,
                    away_maker=away_maker,
                    auction=auction,
                )
            case steps.Replace(name, lot, instructions):
                member, ids = self._order(name)
                return commands.Replace(
                    member, f"{name}#{step.line}", ids[-1], *lot, instructions=instructions
                )
            case steps.Cancel(name):
                member, ids = self._order(name)
                return commands.Cancel(member, f"{name}#{step.line}", ids[-1])
            case steps.Move(status, price):
                only = (series,) if len(self._letters) > 1 else ()
                return commands.SetStatus(participants.CLASS, status, only, {series: price} if price else {})
            case steps.Operate(command):
                return command
        raise AssertionError(f"{step.text} is not a command")

    def _new_id(self, name: str, step: Step) -> str:
        """A second try under one name gets a new ClOrdID, since the refusal used up the first."""
        if name in self._orders:
            return self._orders[name][1][0]
        retried = name in self._tried
        self._tried.add(name)
        return f"{name}#{step.line}" if retried else name

    def _order(self, name: str) -> tuple[str, list[str]]:
        """An order that was never accepted gets an id that the venue will not find."""
        return self._orders.get(name) or (participants.EAMS[0], [f"{name}#0"])

    def _remember(self, command: commands.Command) -> None:
        match command:
            case commands.NewOrder():
                self._orders[name_of(command.client_id)] = command.member, [command.client_id]
            case commands.Cross():
                for side in command.sides:
                    self._orders[name_of(side.client_id)] = command.member, [side.client_id]
            case commands.Replace():
                self._orders[name_of(command.client_id)][1].append(command.client_id)

    def _check(self, expectation: steps.Expectation) -> str | None:
        match expectation:
            case steps.Filled(name, lots):
                fills = self._fills(name)
                return None if totals(fills) == totals(lots) else f"it was filled {show_fills(fills)}"
            case steps.Cancelled(name):
                return None if self._is_cancelled(name) else "it was not cancelled"
            case steps.Book(bid, ask):
                shown = self._venue.book(self._series)
                return None if shown == (bid, ask) else f"the book is {shown[0]} {shown[1]}"

    def _is_cancelled(self, name: str) -> bool:
        if name in QUOTE_SIDES:
            return self._venue.is_quote_cancelled(*QUOTE_SIDES[name], self._series)
        member, ids = self._order(name)
        return self._venue.is_cancelled(member, ids[-1])

    def _fills(self, name: str) -> list[Lot]:
        if name in QUOTE_SIDES:
            return self._venue.quote_fills(*QUOTE_SIDES[name], self._series)
        member, ids = self._order(name)
        return [lot for client_id in ids for lot in self._venue.fills(member, client_id)]
