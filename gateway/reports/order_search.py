"""Finds an order in a journal. Looking at a batch's bytes first saves decoding nearly all of them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Final, NamedTuple

from exchange import events as ev
from exchange.explain.narrator import Subject, ids_in, orders_in
from exchange.terms import LEG, MS, SECOND
from gateway.journal.archive import Archive
from gateway.journal.batch import Batch, encode
from gateway.journal.days import Days
from pimex._wire import tags

_MESSAGE_END: Final = re.compile(r"\x0110=\d{3}\x01")
_REFUSING: Final = re.compile(rb"\x01(?:150=8|35=[9j]|531=0)\x01")
_CXL_REJ_RESPONSE_TO: Final = 434
_SIDES: Final = {"1": "buy", "2": "sell"}


class Rejection(NamedTuple):
    """A FIX message that told a member of a refusal, the market's or the gateway's."""

    client_id: str
    original_id: str
    order_id: int
    request: str  # in words
    symbol: str
    text: str
    time: int  # 0 if it has none


def rejections(batch: Batch, member: str) -> Iterator[Rejection]:
    for block in batch.blocks:
        if block.stream == f"fix/{member}" and _REFUSING.search(block.data):
            for message in _MESSAGE_END.split(block.data.decode("latin-1")):
                pairs = (each.partition("=") for each in reversed(message.split("\x01")))
                fields = {int(tag): value for tag, _, value in pairs if tag.isascii() and tag.isdigit()}
                if request := _refused_request(fields):
                    order_id = fields.get(tags.OrderID, "")
                    yield Rejection(
                        _client_id(fields),
                        fields.get(tags.OrigClOrdID, ""),
                        int(order_id) if order_id.isdecimal() and fields[tags.MsgType] == "9" else 0,
                        request,
                        fields.get(tags.Symbol, ""),
                        fields.get(tags.Text, "no reason was given"),
                        _time(fields.get(tags.TransactTime, "")),
                    )


def _client_id(fields: dict[int, str]) -> str:
    return fields.get(tags.ClOrdID) or fields.get(tags.BusinessRejectRefID, "")


def _refused_request(fields: dict[int, str]) -> str:
    name = _client_id(fields)
    match fields.get(tags.MsgType):
        # In FIX 4.2 a status report on an unknown order looks like a refusal, but for ExecTransType.
        case "8" if fields.get(tags.ExecType) == "8" and fields.get(tags.ExecTransType) != "3":
            deal = _SIDES.get(fields.get(tags.Side, "")), fields.get(tags.OrderQty), fields.get(tags.Symbol)
            price = f" at {fields[tags.Price]}" if tags.Price in fields else ""
            return f"order {name} ({' '.join(filter(None, deal))}{price})"
        case "9":
            kind = "cancel" if fields.get(_CXL_REJ_RESPONSE_TO) == "1" else "replace"
            return f"{kind} {name} of {fields.get(tags.OrigClOrdID)}"
        case "j":
            return f"request {name}"
        case "r" if fields.get(tags.MassCancelResponse) == "0":
            return f"mass cancel {name}"
    return ""


def _time(stamp: str) -> int:
    with suppress(ValueError):
        moment = datetime.strptime(stamp, "%Y%m%d-%H:%M:%S.%f").replace(tzinfo=UTC)
        return int(moment.replace(microsecond=0).timestamp()) * SECOND + moment.microsecond * MS // 1000
    return 0


def mentions(batch: Batch, member: str, client_id: str) -> bool:
    """Whether the batch may name this ClOrdID. It can be wrongly true, but never wrongly false."""
    packed = encode(client_id)
    if encode(member) in batch.raw_events and (packed in batch.raw_events or packed in batch.raw_commands):
        return True
    sent, stream = f"={client_id}\x01".encode("latin-1", "replace"), f"fix/{member}"
    return any(block.stream == stream and sent in block.data for block in batch.blocks)


def order_marks(subject: Subject) -> re.Pattern[bytes] | None:
    """Matches the start of any of its orders, as an event stores them."""
    if not subject.orders:
        return None
    ids = b"|".join(re.escape(encode(order_id)) for order_id in subject.orders)
    return re.compile(b"(?:%b)%b" % (ids, re.escape(encode(subject.member))))


class Found(NamedTuple):
    subject: Subject
    other_dates: list[str]  # on which the ClOrdID named something else


def find_subject(archive: Archive, member: str, client_id: str, date: str | None) -> Found | None:
    """What the ClOrdID named on that trading day, or else on the last that it was used."""
    days: dict[str, Subject] = {}
    known: set[int] = set()
    today = Days(archive).first().next_date
    for batch in archive.batches():
        today = next(reversed(batch.days_started()), today)
        if mentions(batch, member, client_id):
            orders = _orders_named(batch, member, client_id)
            # Yesterday's order may expire on the day that its ClOrdID is used again.
            new = {order_id: series for order_id, series in orders.items() if order_id not in known}
            if new or _is_used(batch, member, client_id):
                days.setdefault(today, Subject(member, client_id, today)).orders.update(new or orders)
                known.update(new)
    subject = days.get(date or max(days, default=""))
    if subject is None:
        return None
    same = subject.orders.keys()
    others = [day for day, each in days.items() if each is not subject and same.isdisjoint(each.orders)]
    return Found(subject, others)


def _orders_named(batch: Batch, member: str, client_id: str) -> dict[int, str]:
    """The series of each order that the ClOrdID names in this batch, by order id."""
    orders: dict[int, str] = {}
    for event in batch.events():
        # A request that was refused for reusing an id is not about the order that has it.
        if isinstance(event, ev.Refused) and event.code == "duplicate":
            continue
        also = [getattr(event, name, None) for name in ("original_id", "request_id", "client_id")]
        for order in orders_in(event):
            if order.member == member and order.kind != LEG and client_id in (order.client_id, *also):
                orders[order.id] = order.series
    return orders


def _is_used(batch: Batch, member: str, client_id: str) -> bool:
    """Whether a request in the batch has this ClOrdID, even one that was refused."""
    return any(client_id in ids_in(command, member) for _, command in batch.commands()) or any(
        each.client_id == client_id for each in rejections(batch, member)
    )
