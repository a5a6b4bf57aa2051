"""The binary messages of the UDP feed. They are public: add types and codes, but never change one.

Each begins with its type, the time and the series, so that it means something without the directory.
The structs include MoldUDP64's length in front, to make a block in one call.
"""

from struct import Struct
from typing import Final

_START: Final = ">HcQ21s"
DIRECTORY: Final = Struct(_START + "16sc")
STATUS: Final = Struct(_START + "c")
BBO: Final = Struct(_START + "IIII")
TRADE: Final = Struct(_START + "QIIc")
AUCTION: Final = Struct(_START + "cQccIIQ")
CORRECTION: Final = Struct(_START + "QIIc")
# In these the series is a strategy's code, and prices are net, and signed.
STRATEGY_LEG: Final = Struct(_START + "BBh21s")
STRATEGY_GONE: Final = Struct(_START)
SPREAD_BBO: Final = Struct(_START + "qIqI")
SPREAD_TRADE: Final = Struct(_START + "QqIc")
SPREAD_AUCTION: Final = Struct(_START + "cQcciIQ")

_AUCTION: Final = "event auction_id mechanism side price size deadline"
MESSAGES: Final = {
    b"R": ("directory", DIRECTORY, "class status"),
    b"S": ("status", STATUS, "status"),
    b"Q": ("bbo", BBO, "bid bid_size ask ask_size"),
    b"T": ("trade", TRADE, "trade_id price size mechanism"),
    b"A": ("auction", AUCTION, _AUCTION),
    b"X": ("correction", CORRECTION, "trade_id price size correction"),
    b"L": ("spread-leg", STRATEGY_LEG, "leg legs ratio leg_series"),
    b"D": ("spread-gone", STRATEGY_GONE, ""),
    b"B": ("spread-bbo", SPREAD_BBO, "bid bid_size ask ask_size"),
    b"I": ("spread-implied", SPREAD_BBO, "bid bid_size ask ask_size"),
    b"Y": ("spread-trade", SPREAD_TRADE, "trade_id price size mechanism"),
    b"U": ("spread-auction", SPREAD_AUCTION, _AUCTION),
}
"""By type: a name, the layout, and its fields after the series."""

NO_NET_PRICE: Final = -(2**63)
MAX_SIZE: Final = 0xFFFF_FFFF
STATUSES: Final = {"pre-open": b"P", "open": b"O", "halted": b"H", "closed": b"C"}
SIDES: Final = {"buy": b"B", "sell": b"S"}
PHASES: Final = {"start": b"S", "update": b"U", "end": b"E"}
MECHANISMS: Final = {
    "book": b"B",
    "opening": b"O",
    "pim": b"P",
    "solicit": b"S",
    "facilitate": b"F",
    "block": b"K",
    "manual": b"M",
    "auto-ex": b"E",
    "auto-x": b"X",
    "customer": b"C",
    "qcc": b"Q",
    "spread": b"D",
    "legging": b"L",
    "exposure": b"U",
}
