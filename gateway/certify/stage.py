"""The running exchange as a scenario's venue, for the length of one check.

A scenario knows members and orders by its own names. Here the engine's part goes by the engine's id and its
ClOrdIDs, and the others by ids that cannot clash with those.
"""

from collections import Counter

from msgspec.structs import replace

from exchange import commands
from exchange import events as ev
from exchange.commands import Command
from exchange.listing import Listing
from exchange.order import Order
from exchange.scenario import participants
from exchange.scenario.steps import Lot
from exchange.scenario.virtual import refusal_in
from exchange.scenario.witness import Witness
from exchange.terms import BUY, OPEN, QUOTE, QUOTING_ROLES, Side
from gateway.certify.checklist import Checklist
from gateway.config.model import MemberConfig
from gateway.sequencing.sequencer import Sequencer


class Cast:
    """Who plays each of a scenario's members."""

    def __init__(self, checklist: Checklist, engine: MemberConfig) -> None:
        self.engine = engine
        self.part = checklist.part
        self._letters = checklist.letters()
        self._prefix = "OTHER-" if engine.id.startswith("DESK-") else "DESK-"

    def id_of(self, member: str) -> str:
        return self.engine.id if member == self.part else self._prefix + member

    def listing(self, of_scenario: Listing) -> Listing:
        """With every series of the checklist, so that the engine sees one chain throughout."""
        engine, (listed,) = self.engine, of_scenario.classes
        members = tuple(
            replace(each, id=engine.id, role=engine.role, firm=engine.firm)
            if each.id == self.part
            else replace(each, id=self.id_of(each.id), firm=self.id_of(each.id))
            for each in of_scenario.members
        )
        quoting = {each.id for each in members if each.role in QUOTING_ROLES}
        lead = self.id_of(listed.lead)
        listed = replace(
            listed,
            series=tuple(participants.series_of(listed.rules, letter) for letter in self._letters),
            lead=lead if lead in quoting else "",
            quoters=tuple(each for each in map(self.id_of, listed.quoters) if each in quoting),
        )
        return Listing(members, (listed,))


class Stage:
    def __init__(self, sequencer: Sequencer, cast: Cast, number: int) -> None:
        """`number` keeps this check's ClOrdIDs apart from those of the others."""
        self.cast = cast
        self.position: Counter[str] = Counter()  # the engine's in this check, by series
        self.trades: list[ev.Trade] = []  # those that stand
        self.spreads: dict[int, ev.SpreadTrade] = {}
        self.running: set[int] = set()  # auctions
        self._sequencer = sequencer
        self._number = number
        self._seen = Witness()
        self._engine_ids: dict[str, str] = {}
        self._undo: list[Command] = []
        sequencer.listeners.append(self._hear)

    def close(self) -> None:
        """Leaves an open, empty market. No auction may be running."""
        self._sequencer.listeners.remove(self._hear)
        submit, exchange = self._sequencer.submit, self._sequencer.exchange
        for member in exchange.directory.listing.members:
            submit(commands.Disconnect(member.id, cancel_orders=True))
            if member.role in QUOTING_ROLES:
                submit(commands.Reenter(participants.CLASS, member.id))
        for command in self._undo:
            submit(command)
        if any(series.status != OPEN for series in exchange.directory.series.values()):
            submit(commands.SetStatus(participants.CLASS, OPEN))

    def bind(self, scenario_id: str, client_id: str) -> None:
        """The engine sent the scenario's request under this ClOrdID."""
        self._engine_ids[scenario_id] = client_id

    def order(self, member: str, scenario_id: str) -> Order | None:
        account = self._sequencer.exchange.ledger.account(self.cast.id_of(member))
        return account.trace(self._client_id(member, scenario_id))

    def working(self) -> list[Order]:
        """The engine's live orders."""
        orders = self._sequencer.exchange.ledger.orders.values()
        return [each for each in orders if each.member == self.cast.engine.id and each.kind != QUOTE]

    # As a scenario's venue

    def submit(self, command: Command) -> str | None:
        command = self._translate(command)
        match command:
            case commands.SetAway(quotes=quotes):
                blank = tuple(commands.AwayQuote(each.series, 0, 0, 0, 0) for each in quotes)
                self._undo.append(replace(command, quotes=blank))
            case commands.SetAwayMarket():
                self._undo.append(replace(command, excluded=False))
            case commands.SetPresence():
                self._undo.append(replace(command, present=True))
            case commands.SignOn():
                self._undo.append(replace(command, signed_on=True))
        return refusal_in(self._sequencer.submit(command))

    def wait(self, ms: int | None) -> None:
        raise AssertionError("time is real here, so the desk itself waits")

    def last_auction(self) -> int | None:
        return self._seen.last_auction()

    def fills(self, member: str, client_id: str) -> list[Lot]:
        return self._seen.fills(self.cast.id_of(member), self._client_id(member, client_id))

    def quote_fills(self, member: str, side: Side, series: str) -> list[Lot]:
        return self._seen.quote_fills(self.cast.id_of(member), side, series)

    def is_cancelled(self, member: str, client_id: str) -> bool:
        return self._seen.is_cancelled(self.cast.id_of(member), self._client_id(member, client_id))

    def is_quote_cancelled(self, member: str, side: Side, series: str) -> bool:
        return self._seen.is_quote_cancelled(self.cast.id_of(member), side, series)

    def book(self, series: str) -> tuple[Lot, Lot]:
        bid, bid_size, ask, ask_size = self._sequencer.exchange.directory.series[series].top
        return Lot(bid, bid_size), Lot(ask, ask_size)

    def _client_id(self, member: str, scenario_id: str) -> str:
        own = f"{self._number}.{scenario_id}"
        return self._engine_ids.get(scenario_id, own) if member == self.cast.part else own

    def _translate(self, command: Command) -> Command:
        if isinstance(command, commands.Configure):
            return commands.Configure(self.cast.listing(command.listing))
        member, changes = getattr(command, "member", ""), dict[str, object]()
        if member:
            changes["member"] = self.cast.id_of(member)
        for name in ("client_id", "original_id"):
            if name in command.__struct_fields__:
                changes[name] = self._client_id(member, getattr(command, name))
        if isinstance(command, commands.Cross):
            changes["sides"] = tuple(
                replace(side, client_id=self._client_id(member, side.client_id)) for side in command.sides
            )
        if isinstance(command, commands.NewOrder) and (asked := command.instructions) and asked.preferred:
            changes["instructions"] = replace(asked, preferred=self.cast.id_of(asked.preferred))
        return replace(command, **changes)

    def _hear(self, events: list[ev.Event]) -> None:
        self._seen.witness(events)
        for event in events:
            match event:
                case ev.Trade():
                    self.trades.append(event)
                    self._count(event.quantity, event.incoming, event.resting)
                case ev.Corrected(trade=trade, price=None):
                    self.trades = [each for each in self.trades if each.id != trade.id]
                    self._count(-trade.quantity, trade.incoming, trade.resting)
                case ev.AwayFill():
                    self._count(event.quantity, event.order)
                case ev.SpreadTrade():
                    self.spreads[event.id] = event
                case ev.AuctionStarted():
                    self.running.add(event.auction)
                case ev.AuctionEnded():
                    self.running.discard(event.auction)

    def _count(self, quantity: int, *orders: Order) -> None:
        for order in orders:
            if order.member == self.cast.engine.id:
                self.position[order.series] += quantity if order.side == BUY else -quantity
