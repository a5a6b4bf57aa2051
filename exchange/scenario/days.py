"""Counts recorded days into a result: as the journal has them, or as another rulebook replays them."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Final, NamedTuple

from exchange import commands, events
from exchange.order import Order
from exchange.scenario.narration import party
from exchange.scenario.result import Interest, Request, Result, Tally, unit_of
from exchange.terms import AGENCY, QUOTE

NO_SUCH_ID: Final = 0

_Key = tuple[str, str, str]  # what the id is of, the member, and the ClOrdID that the member gave it


class Ids:
    """One run's ids for auctions and held orders, by the members' own names, which all runs share."""

    def __init__(self) -> None:
        self.by_key: dict[_Key, int] = {}
        self.by_id: dict[tuple[str, int], _Key] = {}
        self.first_client_ids: dict[int, str] = {}  # of the orders that were replaced
        self._agency = ""

    def learn(self, event: events.Event) -> None:
        match event:
            case events.Accepted(order=order) if order.kind == AGENCY:
                self._agency = order.client_id
            case events.AuctionStarted():
                self._note(("auction", event.member, self._agency), event.auction)
            case events.Held(order=order):
                self._note(
                    ("order", order.member, self.first_client_ids.get(order.id, order.client_id)), order.id
                )
            case events.Replaced():
                self.first_client_ids.setdefault(event.order.id, event.original_id)

    def _note(self, key: _Key, number: int) -> None:
        self.by_key[key] = number
        self.by_id[key[0], number] = key

    def translate(self, kind: str, number: int, recorded: "Ids") -> int:
        key = recorded.by_id.get((kind, number))
        return NO_SUCH_ID if key is None else self.by_key.get(key, NO_SUCH_ID)


Stamped = Sequence[tuple[int, commands.Command]]


class View(NamedTuple):
    """What to count. Every day is replayed regardless, since each leaves orders for the next."""

    date: str | None = None
    classes: frozenset[str] = frozenset()


class Days:
    """Follows one exchange's events."""

    def __init__(self, view: View, corrections: Sequence[events.Corrected]) -> None:
        self.result, self.ids = Result(), Ids()
        self.dates: list[str] = []
        self.classes: set[str] = set()  # all that have been listed
        self._view, self._date = view, ""
        self._units: dict[str, str] = {}  # of the series in the classes chosen
        self._tally = Tally(self.result, self._interest, self._unit, corrections)

    def add(self, event: events.Event) -> None:
        self.ids.learn(event)
        if isinstance(event, events.DayStarted):
            self._date = event.date
            self.dates.append(event.date)
        elif isinstance(event, events.Configured):
            for listed in event.listing.classes:
                self.classes.add(listed.symbol)
                if not self._view.classes or listed.symbol in self._view.classes:
                    self._units.update((series, unit_of(series)) for series in listed.series)
        self._tally.add(event)

    def send_to_book(self, number: int, command: commands.Command, order: commands.NewOrder) -> None:
        self._tally.send_to_book(self._request(number, order.member, command, order.client_id), order)

    def note_dropped(self, number: int, cross: commands.Cross, names: str) -> None:
        if self._in_view(cross.series):
            self.result.dropped[self._request(number, cross.member, cross, _name(cross)[1])] = names

    def note_refusals(self, number: int, command: commands.Command, answer: events.Event) -> None:
        """`number` is the command's position in the journal, and `answer` any of its events."""
        if isinstance(answer, events.Refused) and self._concerns_view(command, answer):
            self.result.refusals[self._request(number, answer.member, command, answer.client_id)] = (
                answer.text
            )
        elif isinstance(answer, events.QuotesChecked) and isinstance(command, commands.Quotes):
            for entry in answer.refused:
                series = command.entries[entry.index].series
                if self._in_view(series):
                    request = Request(number, self._date, f"{answer.member} Quote {series}")
                    self.result.refusals[request] = entry.text

    def _request(self, number: int, member: str, command: commands.Command, client_id: str) -> Request:
        text = f"{member or 'operator'} {type(command).__name__} {client_id}".rstrip()
        return Request(number, self._date, text)

    def _concerns_view(self, command: commands.Command, refused: events.Refused) -> bool:
        series = refused.order.series if refused.order else getattr(command, "series", None)
        return self._in_view(
            series if isinstance(series, str) else "", getattr(command, "option_class", None)
        )

    def _in_view(self, series: str, option_class: str | None = None) -> bool:
        date, classes = self._view
        return date in (None, self._date) and (
            not classes or series in self._units or option_class in classes
        )

    def _unit(self, series: str) -> str | None:
        return self._units.get(series) if self._view.date in (None, self._date) else None

    def _interest(self, order: Order) -> Interest:
        if order.kind in (QUOTE, "wheel"):
            name = party(order)
        else:
            name = self.ids.first_client_ids.get(order.id, order.client_id)
        return Interest(self._date, order.member, name, order.series, order.side)


class AsRecorded(Days):
    """What did happen, from the journal's own events."""

    def __init__(self, view: View, corrections: Sequence[events.Corrected]) -> None:
        super().__init__(view, corrections)
        self._count = 0

    def read(self, stamped: Stamped, happened: list[events.Event]) -> None:
        """A batch keeps its commands and events apart, so a refusal is matched to its command by name."""
        unanswered: defaultdict[tuple[str, str], deque[int]] = defaultdict(deque)
        for place, (_, command) in enumerate(stamped):
            unanswered[_name(command)].append(place)
        for event in happened:
            self.add(event)
            for name in _answered(event):
                places = unanswered[name]
                # One of the operator's has no event of its own to say that it was accepted.
                while len(places) > 1 and stamped[places[1]][0] <= event.time > stamped[places[0]][0]:
                    places.popleft()
                if places:
                    place = places.popleft()
                    self.note_refusals(self._count + place + 1, stamped[place][1], event)
        self._count += len(stamped)


def _name(command: commands.Command) -> tuple[str, str]:
    """The member and ClOrdID, as a refusal would give them; for a command with no ClOrdID, its kind."""
    kind = type(command).__name__
    if isinstance(command, commands.Cross):
        return command.member, (command.sides and command.sides[0].client_id) or kind
    if isinstance(command, commands.NewOrder | commands.Cancel | commands.Replace | commands.MassCancel):
        return command.member, command.client_id or kind
    return command.member if isinstance(command, commands.Quotes | commands.CancelQuotes) else "", kind


def _answered(event: events.Event) -> Iterator[tuple[str, str]]:
    """The name of the command that this event accepts or refuses, if it does."""
    match event:
        case events.Refused():
            yield event.member, event.client_id or event.request
        case events.QuotesChecked():
            yield event.member, commands.Quotes.__name__
        case events.Accepted(order=order) | events.Replaced(order=order):
            yield order.member, order.client_id
        case events.Cancelled() if event.request_id:
            yield event.order.member, event.request_id
        case events.MassCancelled():
            yield event.member, event.client_id
