"""The topics and the JSON on them. They are public: add fields, but never change one."""

from typing import Any, Final, NamedTuple

import msgspec

from exchange.prices import format_price
from exchange.times import iso_time
from gateway.feed.link import AuctionTick, Book, Books, Levels, Note, TradeTick

ROOT: Final = "pimex"
RETAINED_KINDS: Final = ("status", "bbo", "depth")

_json: Final = msgspec.json.Encoder().encode


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False


def topic_of(option_class: str, series: str, kind: str) -> str:
    return f"{ROOT}/{option_class}/{series}/{kind}"


def trade_message(trade: TradeTick) -> Publication:
    fields = {
        "trade_id": str(trade.id),
        "price": format_price(trade.price),
        "size": trade.size,
        "mechanism": trade.mechanism,
    }
    payload = _payload(trade.seq, trade.time, trade.series, fields)
    return Publication(topic_of(trade.option_class, trade.series, "trade"), payload)


def auction_message(auction: AuctionTick) -> Publication:
    fields = {
        "event": auction.event,
        "auction_id": str(auction.id),
        "mechanism": auction.mechanism,
        "side": auction.side,
        "price": format_price(auction.price),
        "size": auction.size,
        "deadline": iso_time(auction.deadline),
    }
    payload = _payload(auction.seq, auction.time, auction.series, fields)
    return Publication(topic_of(auction.option_class, auction.series, "auction"), payload)


def note_message(note: Note) -> Publication:
    payload = _payload(note.seq, note.time, note.series, note.fields) if note.fields else b""
    return Publication(topic_of(note.option_class, note.series, note.kind), payload, note.retain)


def clearing_messages(option_class: str, series: str) -> list[Publication]:
    """An empty retained message makes a broker forget the topic."""
    return [Publication(topic_of(option_class, series, kind), b"", True) for kind in RETAINED_KINDS]


class RetainedTopics:
    """Numbers each series' status, bbo and depth, and publishes only those that have changed."""

    def __init__(self) -> None:
        self._last: dict[str, Book] = {}
        self._seqs: dict[str, int] = {}
        self._floor: int | None = None

    def forget(self) -> None:
        """Everything will count as changed. The numbers carry on."""
        self._last.clear()

    def changes(self, books: Books) -> list[Publication]:
        if self._floor is None:
            self._floor = books.round - 1
        messages = []
        for book in books.books:
            last = self._last.get(book.series)
            # Those who have been shown a series see it close before it is cleared.
            for kind, fields in _changed(last, book) if not (last or book).expired else ():
                topic = topic_of(book.option_class, book.series, kind)
                seq = self._seqs[topic] = self._seqs.get(topic, self._floor) + 1
                messages.append(Publication(topic, _payload(seq, books.time, book.series, fields), True))
            if book.expired and not (last and last.expired):
                messages += clearing_messages(book.option_class, book.series)
            self._last[book.series] = book
        return messages


def _changed(old: Book | None, new: Book) -> list[tuple[str, dict[str, Any]]]:
    changed: list[tuple[str, dict[str, Any]]] = []
    if old is None or old.status != new.status:
        changed.append(("status", {"status": new.status}))
    if old is None or old.top != new.top:
        bid, bid_size, ask, ask_size = new.top
        bbo = {
            "bid": format_price(bid) if bid_size else None,
            "bid_size": bid_size,
            "ask": format_price(ask) if ask_size else None,
            "ask_size": ask_size,
        }
        changed.append(("bbo", bbo))
    if old is None or old.bids != new.bids or old.asks != new.asks:
        changed.append(("depth", {"bids": _levels(new.bids), "asks": _levels(new.asks)}))
    return changed


def _levels(levels: Levels) -> list[tuple[str, int]]:
    return [(format_price(price), size) for price, size in levels]


def _payload(seq: int, time: int, series: str, fields: dict[str, Any]) -> bytes:
    # The encoder leaves spare room in what it returns, which a broker's store would keep for ever.
    return bytes(memoryview(_json({"seq": seq, "time": iso_time(time), "series": series, **fields})))
