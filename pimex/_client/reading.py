"""The exchange's messages as the client's records."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, Final

from pimex._client.records import Auction, Event, Notice, Report, ReportKind, Status

_KINDS: Final[dict[str, ReportKind]] = {
    "0": "accepted",
    "F": "fill",
    "5": "replaced",
    "4": "cancelled",
    "C": "expired",
    "8": "refused",
}
_AUCTION_EVENTS: Final[dict[str, Any]] = {"0": "start", "1": "update", "2": "end"}
_SERIES_STATUSES: Final[dict[str, Any]] = {"2": "halted", "17": "open", "18": "closed", "21": "pre-open"}
_CLASS_STATUSES: Final[dict[str, Any]] = {"1": "halted", "2": "open", "3": "closed", "4": "pre-open"}
_NO_ORDER_ID: Final = "NONE"


class Message(dict[int, str]):
    """Each tag's first value. The few groups that the client reads need only one tag of each entry."""

    def __init__(self, pairs: list[tuple[int, str]]) -> None:
        super().__init__(reversed(pairs))
        self._pairs = pairs

    def all(self, tag: int) -> list[str]:
        return [value for each, value in self._pairs if each == tag]


def refusal_text(message: Message) -> str | None:
    """None for a message that is no refusal."""
    kind = message[35]
    refuses = (
        kind in ("3", "9", "j")
        or (kind == "8" and message[150] == "8")
        or (kind == "b" and message[297] == "5")
        or (kind == "r" and message[531] == "0")
    )
    return message.get(58, "the exchange gave no reason") if refuses else None


def read_event(message: Message) -> Event | None:
    """None for a message that says nothing to a reader of events."""
    kind = message[35]
    if kind == "8":
        return read_report(message) if message[150] in _KINDS else None
    if kind == "X":
        return _read_auction(message)
    if kind == "f":
        return Status(message[55], _SERIES_STATUSES[message[326]])
    if kind == "h":
        return Status(message[336], _CLASS_STATUSES[message[340]])
    if kind == "B":
        return Notice(message[148], "\n".join(message.all(58)))
    text = refusal_text(message)
    return None if text is None else Notice("Refused", text)


def read_report(message: Message) -> Report:
    return Report(
        kind=_KINDS[message[150]],
        client_id=message.get(11, ""),
        original_id=message.get(41),
        order_id="" if message[37] == _NO_ORDER_ID else message[37],
        auction_id=message.get(198),
        series=message.get(48) or message[55],
        side="buy" if message[54] == "1" else "sell",
        price=Decimal(message[44]) if 44 in message else None,
        quantity=int(Decimal(message.get(38, "0"))),
        filled=int(message[14]),
        leaves=int(message[151]),
        fill_price=Decimal(message[31]) if 31 in message else None,
        fill_quantity=int(message.get(32, "0")),
        text=message.get(58, ""),
        time=_read_time(message[60]),
    )


def _read_auction(message: Message) -> Auction:
    mechanism: Any = message[58]
    return Auction(
        event=_AUCTION_EVENTS[message[279]],
        id=message[278],
        mechanism=mechanism,
        series=message[55],
        side="buy" if message[269] == "0" else "sell",
        price=Decimal(message[270]),
        quantity=int(message[271]),
        deadline=_read_time(message[126]),
    )


def _read_time(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("-", "T")).replace(tzinfo=UTC)
