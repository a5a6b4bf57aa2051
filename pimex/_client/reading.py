"""The exchange's messages as the client's records."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, Final

from pimex._client.records import Auction, Event, Notice, Report, ReportKind, Status
from pimex._wire import tags

_KINDS: Final[dict[str, ReportKind]] = {
    "0": "accepted",
    "F": "fill",
    "5": "replaced",
    "4": "cancelled",
    "C": "expired",
    "8": "refused",
    "D": "repriced",
    "H": "busted",
    "G": "adjusted",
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
    kind = message[tags.MsgType]
    refuses = (
        kind in ("3", "9", "j")
        or (kind == "8" and message[tags.ExecType] == "8")
        or (kind == "b" and message[tags.QuoteStatus] == "5")
        or (kind == "r" and message[tags.MassCancelResponse] == "0")
    )
    return message.get(tags.Text, "the exchange gave no reason") if refuses else None


def read_event(message: Message) -> Event | None:
    """None for a message that says nothing to a reader of events."""
    kind = message[tags.MsgType]
    if kind == "8":
        return read_report(message) if message[tags.ExecType] in _KINDS else None
    if kind == "X":
        return _read_auction(message)
    if kind == "f":
        return Status(message[tags.Symbol], _SERIES_STATUSES[message[tags.SecurityTradingStatus]])
    if kind == "h":
        return Status(message[tags.TradingSessionID], _CLASS_STATUSES[message[tags.TradSesStatus]])
    if kind == "B":
        return Notice(message[tags.Headline], "\n".join(message.all(tags.Text)))
    text = refusal_text(message)
    return None if text is None else Notice("Refused", text)


def read_report(message: Message) -> Report:
    return Report(
        kind=_KINDS[message[tags.ExecType]],
        client_id=message.get(tags.ClOrdID, ""),
        original_id=message.get(tags.OrigClOrdID),
        order_id="" if message[tags.OrderID] == _NO_ORDER_ID else message[tags.OrderID],
        auction_id=message.get(tags.SecondaryOrderID),
        series=message.get(tags.SecurityID) or message[tags.Symbol],
        side="buy" if message[tags.Side] == "1" else "sell",
        price=Decimal(message[tags.Price]) if tags.Price in message else None,
        quantity=int(Decimal(message.get(tags.OrderQty, "0"))),
        filled=int(message[tags.CumQty]),
        leaves=int(message[tags.LeavesQty]),
        fill_price=Decimal(message[tags.LastPx]) if tags.LastPx in message else None,
        fill_quantity=int(message.get(tags.LastQty, "0")),
        text=message.get(tags.Text, ""),
        time=_read_time(message[tags.TransactTime]),
        stop_price=Decimal(message[tags.StopPx]) if tags.StopPx in message else None,
        trade_id=message.get(tags.ExecRefID, message[tags.ExecID])[:-1] if tags.LastPx in message else None,
        is_leg=message.get(tags.MultiLegReportingType) == "2",
    )


def _read_auction(message: Message) -> Auction:
    mechanism: Any = message[tags.Text]
    return Auction(
        event=_AUCTION_EVENTS[message[tags.MDUpdateAction]],
        id=message[tags.MDEntryID],
        mechanism=mechanism,
        series=message[tags.Symbol],
        side="buy" if message[tags.MDEntryType] == "0" else "sell",
        price=Decimal(message[tags.MDEntryPx]),
        quantity=int(message[tags.MDEntrySize]),
        deadline=_read_time(message[tags.ExpireTime]),
    )


def _read_time(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("-", "T")).replace(tzinfo=UTC)
