"""Tells refusals, broadcasts and heartbeats from the other messages."""

import re
from typing import Final, Literal

from gateway.fix import msg_types
from pimex._wire import tags

Kind = Literal["refusal", "broadcast", "heartbeat", "other"]

GARBLED: Final = "garbled"
"""How the note on bytes that do not frame begins."""
STOPPING: Final = "the exchange is stopping"
"""The Text of the one Logout that says nothing against the member."""

HEARTBEATS: Final = frozenset((msg_types.HEARTBEAT, msg_types.TEST_REQUEST))
BROADCASTS: Final = msg_types.MARKET_DATA | {"B", "f", "h"}  # News, and a series' or the day's status
REFUSALS: Final = frozenset((msg_types.REJECT, msg_types.BUSINESS_REJECT, "9", "Y"))
_REFUSES_WITH: Final = {
    msg_type: re.compile(f"\x01(?:{fields})").search
    for msg_type, fields in {
        msg_types.LOGOUT: f"{tags.Text}=(?!{STOPPING})",
        "8": f"{tags.OrdStatus}=8\x01",
        "b": f"{tags.QuoteStatus}=5\x01|{tags.QuoteEntryRejectReason}=",
        "r": f"{tags.MassCancelResponse}=0\x01",
        "y": f"{tags.SecurityRequestResult}=[1-9]",
        "d": f"{tags.SecurityResponseType}=[56]\x01",
        "h": f"{tags.TradSesStatus}=6\x01",
        "AQ": f"{tags.TradeRequestStatus}=2\x01",
    }.items()
}


def kind_of(msg_type: str, message: str, outbound: bool) -> Kind:
    if msg_type in REFUSALS:
        return "refusal"
    if msg_type in HEARTBEATS:
        return "heartbeat"
    if not outbound:
        return "other"
    if msg_type in _REFUSES_WITH and _REFUSES_WITH[msg_type](message):
        return "refusal"
    return "broadcast" if msg_type in BROADCASTS else "other"


def value_of(message: str, tag: int) -> str:
    """The first value of a tag, or ""."""
    return message.partition(f"\x01{tag}=")[2].partition("\x01")[0]
