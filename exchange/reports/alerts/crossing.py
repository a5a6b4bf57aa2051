"""Rules 716.01, 716.03 and 717(g): withdrawing a facilitation from a better price; who may be solicited."""

from dataclasses import dataclass, field

from exchange.events import Accepted, AuctionEnded, AuctionStarted, Cancelled, Replaced, Trade
from exchange.prices import format_price, outbids
from exchange.reports.alerts.alert import Alert, Handlers, Watch, shown_price
from exchange.terms import CUSTOMER, DROP_COPY, EAM, OPPOSITE, RESPONSE


@dataclass
class CancelledFacilitation(Watch):
    """The cancel of either side comes first, and the responses that stood are cancelled after it."""

    _cancels: dict[int, str] = field(default_factory=dict)  # the reason for each, until it has ended

    def handlers(self) -> Handlers:
        return {
            AuctionStarted: self._on_start,
            Accepted: self._on_order,
            Replaced: self._on_order,
            Cancelled: self._on_cancelled,
            AuctionEnded: self._on_end,
        }

    def _on_start(self, start: AuctionStarted) -> None:
        if start.mechanism == "facilitate":
            self.scene.memory.responses[start.auction] = {}

    def _on_order(self, event: Accepted | Replaced) -> None:
        order = event.order
        if order.kind == RESPONSE and order.auction in self.scene.memory.responses:
            self.scene.memory.responses[order.auction][order.id] = order

    def _on_cancelled(self, event: Cancelled) -> None:
        order = event.order
        if order.auction in self.scene.memory.responses and order.auction not in self._cancels:
            if order.kind == RESPONSE:
                del self.scene.memory.responses[order.auction][order.id]
            else:
                self._cancels[order.auction] = event.reason

    def _on_end(self, end: AuctionEnded) -> Alert | None:
        responses, reason = (
            self.scene.memory.responses.pop(end.auction, {}),
            self._cancels.pop(end.auction, ""),
        )
        better = [each for each in responses.values() if outbids(each.side, each.price, end.price)]
        if end.ending != "cancelled" or end.mechanism != "facilitate":
            return None
        agency = self.crosses[end.auction].agency
        orders, prices = [agency], []
        if better:
            best = max(better, key=lambda response: abs(response.price - end.price))
            orders.append(best)
            prices.append(f"{best.member} had a better response at {format_price(best.price)}")
        book = shown_price(self.tops.get(end.series), OPPOSITE[end.side])
        if book and outbids(OPPOSITE[end.side], book, end.price):
            prices.append(f"the book had a better price, {format_price(book)}")
        if not prices:
            return None
        stood = " and ".join(prices)
        detail = f"its facilitation at {format_price(end.price)} was cancelled ({reason}) while {stood}"
        return Alert(end.time, "716.01", agency.member, end.series, tuple(orders), detail)


class AffiliateSolicited(Watch):
    """The member enters both sides, so only the party that it names tells whose the solicited side is."""

    def handlers(self) -> Handlers:
        return {AuctionStarted: self._on_start}

    def _on_start(self, start: AuctionStarted) -> Alert | None:
        if start.mechanism != "solicit":
            return None
        cross = self.crosses[start.auction]
        own = [
            side
            for side in cross.counter_side
            if side.party and self.scene.affiliated(start.member, side.party)
        ]
        if not own:
            return None
        parties = ", ".join(dict.fromkeys(side.party for side in own))
        detail = f"the solicited side is for {parties}, of its own firm {self.scene.firm(start.member)}"
        return Alert(start.time, "716.03", start.member, start.series, (cross.agency, *own), detail)


class MarketMakerSolicited(Watch):
    """The exchange refuses mm capacity on a counter-side, but does not look at the party named."""

    def handlers(self) -> Handlers:
        return {AuctionStarted: self._on_start}

    def _on_start(self, start: AuctionStarted) -> Alert | None:
        cross = self.crosses[start.auction]
        makers = [side for side in cross.counter_side if side.party and self._makes_markets(side.party)]
        if not makers:
            return None
        parties = ", ".join(dict.fromkeys(side.party for side in makers))
        detail = f"the counter-side of its cross ({start.mechanism}) is for a market maker here: {parties}"
        return Alert(start.time, "717(g)", start.member, start.series, (cross.agency, *makers), detail)

    def _makes_markets(self, party: str) -> bool:
        """A firm does if it trades here in no other way."""
        members = self.scene.members
        named = [members[party]] if party in members else [m for m in members.values() if m.firm == party]
        roles = {member.role for member in named} - {DROP_COPY}
        return bool(roles) and EAM not in roles


class AffiliateResponded(Watch):
    """The other way for an affiliate to be the contra side of a solicitation: by filling it as a response."""

    def handlers(self) -> Handlers:
        return {Trade: self._on_trade}

    def _on_trade(self, trade: Trade) -> Alert | None:
        agency, other = trade.incoming, trade.resting
        if trade.mechanism != "solicit" or other.kind != RESPONSE or other.capacity == CUSTOMER:
            return None
        if not self.scene.affiliated(agency.member, other.member):
            return None
        detail = (
            f"its solicitation traded {trade.quantity} with a response of {other.member}, of its own firm"
        )
        return Alert(trade.time, "716.03", agency.member, trade.series, (agency, other), detail, trade.id)
