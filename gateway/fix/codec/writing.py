"""Writing, in Python. `writing.c` does the same, and the tests hold the two to each other."""

import re
from typing import Final

from exchange.events import Accepted, Cancelled, Event, Quoted, Replaced, Top, Trade
from exchange.instruments import is_strategy
from exchange.order import Order
from exchange.prices import average_price, format_price
from exchange.terms import BUY, LEG
from gateway.fix.codec.tables import Office, Outcome
from pimex._wire import tags
from pimex._wire.framing import frame

_CHANGES: Final = (Accepted, Replaced, Cancelled)
_UNREPORTED: Final = (Top, Quoted)
_UNUSUAL: Final = re.compile(b"\x013(?:5=[^8]|9=8)")


def write_reports(
    events: list[Event], at: int, last_id: int, office: Office, stop_at_trade: bool
) -> tuple[int, int, list[Trade]]:
    """Reports the acceptances, replaces, cancels and trades from `at` on, up to an event that needs more.

    Returns where it stopped, the last ExecID that it counted, and the trades. With `stop_at_trade`, it goes
    no further than one.
    """
    trades: list[Trade] = []
    while at < len(events) and not (stop_at_trade and trades):
        event = events[at]
        if isinstance(event, Trade):
            _report_trade(office, event)
            trades.append(event)
        elif isinstance(event, _CHANGES):
            last_id += 1
            _report_change(office, event, f"{tags.ExecID}={last_id}\x01{office.transact_time(event.time)}")
        elif not isinstance(event, _UNREPORTED):
            break
        at += 1
    return at, last_id, trades


def _report_change(office: Office, event: Accepted | Replaced | Cancelled, details: str) -> None:
    order, outcome = event.order, Outcome.NEW
    if isinstance(event, Replaced):
        details += f"{tags.OrigClOrdID}={_clean(event.original_id)}\x01"
        outcome = Outcome.REPLACED_PARTIAL if order.filled else Outcome.REPLACED_NEW
        outcome = outcome if order.leaves else Outcome.REPLACED_FILLED
    elif isinstance(event, Cancelled):
        details += f"{tags.Text}={_clean(event.reason)}\x01"
        outcome = Outcome.EXPIRED if order.ended == "expired" else Outcome.CANCELLED
        if event.request_id:
            details += f"{tags.OrigClOrdID}={_clean(order.client_id)}\x01"
            order = order.__copy__()
            order.client_id = event.request_id
    _report(office, order, outcome, details)


def _report_trade(office: Office, trade: Trade) -> None:
    details = (
        f"{tags.LastPx}={format_price(trade.price)}\x01{tags.LastQty}={trade.quantity}\x01"
        f"{tags.Text}={_clean(trade.mechanism)}: {_clean(trade.reason)}\x01"
        f"{office.transact_time(trade.time)}{tags.ExecID}={trade.id}"
    )
    outcomes = (Outcome.REMOVED, Outcome.ADDED) if trade.mechanism == "book" else (Outcome.FILL, Outcome.FILL)
    for order, outcome in zip((trade.incoming, trade.resting), outcomes, strict=True):
        if order.kind != LEG:  # a spread hears of its legs with its own trade
            end = "B" if order.side == BUY else "S"
            _report(office, order, outcome + (not order.leaves), f"{details}{end}\x01")


def _report(office: Office, order: Order, outcome: int, details: str) -> None:
    reader = office.readers.get(order.member)
    desk = reader.desk if reader else None
    has_more = order.echoed or order.auction or order.instructions is not None or is_strategy(order.series)
    if desk is None or has_more:
        office.publish(order, int(outcome), details)
        return
    heading = f"{desk.headings[outcome]}{tags.Symbol}={order.series}\x01{desk.capacities[order.capacity]}"
    if not desk.outbox:
        desk.wake()
    desk.outbox.append(("8", write_report(order, office.codes, "", heading, details)))


def write_report(order: Order, codes: dict[str, str], route: str, heading: str, details: str) -> str:
    """The order's ids, terms and progress, among fields already written. `codes` has FIX's for its words."""
    client_id = _clean(order.client_id) or "NONE"
    price = "" if order.limit is None else f"{tags.Price}={format_price(order.price)}\x01"
    return _latin_1(
        f"{route}{tags.OrderID}={order.id}\x01{tags.ClOrdID}={client_id}\x01{heading}"
        f"{tags.Side}={codes[order.side]}\x01{tags.OrderQty}={order.quantity}\x01"
        f"{tags.OrdType}={codes[order.order_type]}\x01{price}{tags.TimeInForce}={codes[order.tif]}\x01"
        f"{tags.LeavesQty}={order.leaves}\x01{tags.CumQty}={order.filled}\x01"
        f"{tags.AvgPx}={average_price(order.value, order.filled)}\x01{details}"
    )


def frame_run(version: str, first: int, header: str, messages: list[tuple[str, str]]) -> list[bytes]:
    """Whole messages from types and bodies: numbered from `first`, with the fields of `header` after that."""
    return [
        frame(version, f"{tags.MsgType}={msg_type}\x01{tags.MsgSeqNum}={seq}\x01{header}{body}")
        for seq, (msg_type, body) in enumerate(messages, first)
    ]


def only_reports(messages: bytes) -> bool:
    """Whether all are execution reports, and none of them a refusal."""
    return _UNUSUAL.search(messages) is None


def _clean(text: str) -> str:
    return _latin_1(text.replace("\x01", "?"))


def _latin_1(text: str) -> str:
    return text if text.isascii() else text.encode("latin-1", "replace").decode("latin-1")
