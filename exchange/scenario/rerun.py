"""A journal's commands, applied again with every class under one rulebook.

Members do not react to what changes: each command is sent as it was, when it was. Only the exchange's own
numbers in it are translated, since an auction or an order has another id in every run.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from exchange import commands, events
from exchange.listing import Listing
from exchange.market import Exchange
from exchange.scenario.comparison import Request, Result, carried_settings
from exchange.terms import AGENCY

_NO_SUCH_ID = 0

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
        return _NO_SUCH_ID if key is None else self.by_key.get(key, _NO_SUCH_ID)


class Rerun:
    def __init__(self, rules: str, recorded: Ids, only_date: str | None = None) -> None:
        """`recorded` must have learnt the events of a batch before its commands are applied here."""
        self.result = Result()
        self.dates: list[str] = []
        self._rules, self._recorded, self._only_date = rules, recorded, only_date
        self._exchange, self._ids, self._count = Exchange(), Ids(), 0

    def apply(self, stamped: Iterable[tuple[int, commands.Command]]) -> None:
        for time, command in stamped:
            self._count += 1
            if (translated := self._translate(command)) is None:
                continue
            happened = self._exchange.apply(time, translated)
            if (
                isinstance(command, commands.SetStatus)
                and happened
                and isinstance(happened[-1], events.Refused)
            ):
                # Rules with no rotation or named price must still open.
                plain = commands.SetStatus(command.option_class, command.status, command.series)
                happened = happened[:-1] + self._exchange.apply(time, plain)
            self._record(command, happened)
        self._exchange.take_changes()
        self._exchange.take_touched()

    def finish(self) -> Result:
        """Lets the timers that are still pending run out."""
        while (deadline := self._exchange.next_deadline()) is not None:
            self.apply([(deadline, commands.Tick())])
        return self.result

    def _translate(self, command: commands.Command) -> commands.Command | None:
        if isinstance(command, commands.Configure):
            return commands.Configure(self._relisted(command.listing))
        if isinstance(command, commands.NewOrder | commands.Replace) and command.auction is not None:
            return replace(command, auction=self._ids.translate("auction", command.auction, self._recorded))
        if isinstance(command, commands.HeldOrderCommand):
            order_id = self._ids.translate("order", command.order_id, self._recorded)
            return None if order_id == _NO_SUCH_ID else replace(command, order_id=order_id)
        return command

    def _relisted(self, listing: Listing) -> Listing:
        classes = (
            replace(
                each, rules=self._rules, settings=carried_settings(each.rules, self._rules, each.settings)
            )
            for each in listing.classes
        )
        return replace(listing, classes=tuple(classes))

    def _record(self, command: commands.Command, happened: list[events.Event]) -> None:
        for event in happened:
            self._ids.learn(event)
            if isinstance(event, events.DayStarted):
                self.dates.append(event.date)
            date = self.dates[-1] if self.dates else ""
            if self._only_date not in (None, date):
                continue
            self.result.add(date, event, self._ids.first_client_ids)
            if isinstance(event, events.Refused):
                text = f"{event.member or 'operator'} {event.request} {event.client_id}".rstrip()
                self.result.refusals[Request(self._count, date, text)] = event.text
            elif isinstance(event, events.QuotesChecked) and isinstance(command, commands.Quotes):
                for entry in event.refused:
                    text = f"{event.member} Quote {command.entries[entry.index].series}"
                    self.result.refusals[Request(self._count, date, text)] = entry.text
