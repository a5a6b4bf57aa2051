"""Execution reports (8): one for each thing that happens to an order, and a copy to the firm's drop copies.

A fill's ExecID is its trade's id and B or S. Every other report takes the next of a count that is journaled
with it and starts at the partition's first id. So no two reports share an ExecID, except a copy and its
original.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Final

from exchange.events import Accepted, AwayFill, Cancelled, Replaced, Trade
from exchange.order import Order
from exchange.prices import average_price
from exchange.terms import BUY, DAY, DROP_COPY, FOK, GTC, IOC, MS, Refusal, Side
from gateway.config.model import Config
from gateway.fix.app.codes import CODES
from gateway.fix.app.memo import echo, echo_references
from gateway.fix.app.values import NO_ID, NO_SYMBOL, body, clean, price_text
from gateway.fix.fields import Values
from gateway.fix.peer import FIX42, Peer
from gateway.fix.timestamps import format_timestamp
from gateway.sequencer import Draft, Sequencer

_ORDER_STATUS: Final = {"new": "0", "partial": "1", "filled": "2", "cancelled": "4", "expired": "C"}
_REJECTED: Final = "8"

_COUNTER: Final = "fix-exec-id"
_TIMES_IN_FORCE: Final = {DAY: "0", GTC: "1", IOC: "3", FOK: "4"}
_DECIMAL: Final = re.compile(r"-?[0-9]{1,18}(\.[0-9]{1,18})?")

Heading = tuple[str, str]
"""The fields that say what kind of report it is: in FIX 4.4, and in 4.2."""


def _heading(in_44: dict[int, object], in_42: dict[int, object] | None = None) -> Heading:
    return body(in_44), body({20: 0, **(in_42 or in_44)})


def _fill_headings(liquidity: int | None) -> tuple[Heading, Heading]:
    """For an order with something left, and for one with nothing."""
    partial, whole = (_heading({150: "F", 39: n, 851: liquidity}, {150: n, 39: n}) for n in (1, 2))
    return partial, whole


_NEW: Final = _heading({150: 0, 39: 0})
_CANCELLED: Final = _heading({150: 4, 39: 4})
_EXPIRED: Final = _heading({150: "C", 39: "C"})
_REPLACED: Final = _heading({150: 5, 39: 0}, {150: 5, 39: 5})
_REPLACED_PARTIAL: Final = _heading({150: 5, 39: 1})
_FILL: Final = _fill_headings(None)
_FILL_ADDED: Final = _fill_headings(1)
_FILL_REMOVED: Final = _fill_headings(2)
_FILL_ROUTED: Final = _fill_headings(3)


class Reports:
    def __init__(self, config: Config, sequencer: Sequencer, peers: Mapping[str, Peer]) -> None:
        self._clock = sequencer.clock
        self._peers = dict(peers)
        self._saved_id = max(sequencer.state.counters.get(_COUNTER, 0), config.listing.first_id - 1)
        self._last_id = self._saved_id
        self._millisecond, self._millisecond_field = -1, ""
        drop_copies = [member for member in config.members if member.role == DROP_COPY]
        self._copies = {
            member.id: copies
            for member in config.members
            if member.role != DROP_COPY
            and (copies := [peers[copy.id] for copy in drop_copies if copy.firm == member.firm])
        }

    def seal(self, draft: Draft) -> None:
        if self._last_id != self._saved_id:
            draft.counters[_COUNTER] = self._saved_id = self._last_id

    def next_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def _stamp(self, time: int) -> str:
        """A new ExecID, and the time."""
        self._last_id += 1
        return f"17={self._last_id}\N{SOH}{self._transact_time(time)}"

    def _transact_time(self, time: int) -> str:
        if time // MS != self._millisecond:
            self._millisecond, self._millisecond_field = time // MS, f"60={format_timestamp(time)}\N{SOH}"
        return self._millisecond_field

    # What the market did

    def accepted(self, event: Accepted) -> None:
        self._publish(event.order, _NEW, self._stamp(event.time))

    def replaced(self, event: Replaced) -> None:
        heading = _REPLACED_PARTIAL if event.order.filled else _REPLACED
        details = f"{self._stamp(event.time)}41={clean(event.original_id)}\N{SOH}"
        self._publish(event.order, heading, details)

    def cancelled(self, event: Cancelled) -> None:
        order = event.order
        details = f"{self._stamp(event.time)}58={clean(event.reason)}\N{SOH}"
        if event.request_id:
            details += f"41={clean(order.client_id)}\N{SOH}"
            order = order.__copy__()
            order.client_id = event.request_id
        self._publish(order, _EXPIRED if order.ended == "expired" else _CANCELLED, details)

    def traded(self, trade: Trade) -> None:
        incoming, resting, mechanism = trade.incoming, trade.resting, trade.mechanism
        details = (
            f"31={price_text(trade.price)}\N{SOH}32={trade.quantity}\N{SOH}"
            f"58={mechanism}: {trade.reason}\N{SOH}"
            f"{self._transact_time(trade.time)}17={trade.id}"
        )
        bought, sold = details + "B\N{SOH}", details + "S\N{SOH}"
        taker, maker = (_FILL_REMOVED, _FILL_ADDED) if mechanism == "book" else (_FILL, _FILL)
        self._publish(incoming, taker[not incoming.leaves], bought if incoming.side == BUY else sold)
        self._publish(resting, maker[not resting.leaves], bought if resting.side == BUY else sold)

    def filled_away(self, fill: AwayFill) -> None:
        order = fill.order
        details = {
            17: f"{fill.id}{'B' if order.side == BUY else 'S'}",
            31: price_text(fill.price),
            32: fill.quantity,
            60: format_timestamp(fill.time),
            30: fill.market,
            58: f"linkage: filled at {fill.market}",
        }
        self._publish(order, _FILL_ROUTED[not order.leaves], body(details))

    def _publish(self, order: Order, heading: Heading, details: str) -> None:
        member = order.member
        peer = self._peers.get(member)
        if peer is None:
            return
        peer.send("8", _report(order, heading, details, peer.version == FIX42))
        if member in self._copies:
            for copy in self._copies[member]:
                fix42 = copy.version == FIX42
                copy.send("8", _report(order, heading, details, fix42) + _owner(member, fix42))

    # Answers

    def status(self, peer: Peer, order: Order, request: Values) -> None:
        status = _ORDER_STATUS[order.state]
        heading = _heading({150: "I", 39: status, 790: request.get(790)}, {20: 3, 150: status, 39: status})
        details = self._stamp(self._clock.now())
        peer.send("8", _report(order, heading, details, peer.version == FIX42))

    def no_status(self, peer: Peer, request: Values, refusal: Refusal) -> None:
        fix42 = peer.version == FIX42
        heading = body({20: 3, 150: _REJECTED} if fix42 else {150: "I", 790: request.get(790)})
        peer.send("8", heading + _rejection(request, refusal, self.next_id(), self._clock.now(), fix42))

    def refuse(self, peer: Peer, request: Values, refusal: Refusal, now: int) -> None:
        member, exec_id = peer.member.id, self.next_id()
        for each in (peer, *self._copies.get(member, ())):
            fix42 = each.version == FIX42
            report = body({20: 0 if fix42 else None, 150: _REJECTED})
            report += _rejection(request, refusal, exec_id, now, fix42)
            each.send("8", report if each is peer else report + _owner(member, fix42))

    def refuse_change(
        self, peer: Peer, request: Values, refusal: Refusal, now: int, order: Order | None
    ) -> None:
        """An OrderCancelReject (9), for a cancel or replace of this order."""
        codes = CODES[refusal.code]
        fields = {
            37: order.id if order else NO_ID,
            11: request[11],
            41: request[41],
            39: _ORDER_STATUS[order.state] if order else _REJECTED,
            1: request.get(1),
            60: format_timestamp(now),
            434: 1 if request[35] == "F" else 2,
            102: codes.cancel_42 if peer.version == FIX42 else codes.cancel_44,
            58: refusal.text,
        }
        peer.send("9", body(fields))


def _report(order: Order, heading: Heading, details: str, fix42: bool) -> str:
    client_id = order.client_id
    tif = order.tif if order.priority else ""  # what is remembered of a finished order has neither
    if not client_id.isascii() or "\N{SOH}" in client_id or not client_id:
        client_id = clean(client_id) or NO_ID
    if order.auction:
        details += f"198={order.auction}\N{SOH}"
    instrument = echo(order.series, order.memo, fix42) if order.memo else f"55={order.series}\N{SOH}"
    state = _standing(order.side, order.quantity, order.price, tif, order.leaves, order.filled, order.value)
    return f"37={order.id}\N{SOH}11={client_id}\N{SOH}{heading[fix42]}{instrument}{state}{details}"


@lru_cache(16_384)
def _standing(side: Side, quantity: int, price: int, tif: str, leaves: int, filled: int, value: int) -> str:
    """An order's terms, and how far it has got."""
    limit = f"40=2\N{SOH}44={price_text(price)}\N{SOH}" if price else "40=1\N{SOH}"
    lasting = f"59={_TIMES_IN_FORCE[tif]}\N{SOH}" if tif else ""
    return (
        f"54={1 if side == BUY else 2}\N{SOH}38={quantity}\N{SOH}{limit}{lasting}"
        f"151={leaves}\N{SOH}14={filled}\N{SOH}6={average_price(value, filled)}\N{SOH}"
    )


def _rejection(request: Values, refusal: Refusal, exec_id: int, now: int, fix42: bool) -> str:
    """Echoes only what is sure to be valid in both versions, since a drop copy may speak the other."""
    codes, side = CODES[refusal.code], request.get(54, "")
    numbers = {tag: request[tag] for tag in (38, 44) if _DECIMAL.fullmatch(request.get(tag, ""))}
    fields = {
        37: NO_ID,
        11: request.get(11),
        17: exec_id,
        39: _REJECTED,
        103: codes.order_42 if fix42 else codes.order_44,
        55: request.get(55, NO_SYMBOL),
        54: side if side.isdigit() or (side and not fix42) else "7",
        **numbers,
        40: request[40] if request.get(40) in ("1", "2", "3", "4") else None,
        151: 0,
        14: 0,
        6: 0,
        60: format_timestamp(now),
        58: refusal.text,
    }
    return body(fields) + echo_references(request, fix42)


def _owner(member: str, fix42: bool) -> str:
    """Says whose report a copy is: as ClientID, or as the executing firm among the parties."""
    return body({109: member} if fix42 else {453: 1, 448: member, 447: "D", 452: 1, 797: "Y"})
