"""The binary messages of the UDP feed. They are public: add types and codes, but never change one.

Each begins with its type, the time and the series, so that it means something without the directory.
The structs include MoldUDP64's length in front, to make a block in one call.
"""

from struct import Struct
from typing import Final

_START: Final = ">HcQ21s"
DIRECTORY: Final = Struct(_START + "16sc")  # class, status
STATUS: Final = Struct(_START + "c")
BBO: Final = Struct(_START + "IIII")  # bid, its size, offer, its size
TRADE: Final = Struct(_START + "QIIc")  # id, price, size, mechanism
AUCTION: Final = Struct(_START + "cQccIIQ")  # event, id, mechanism, side, price, size, deadline
CORRECTION: Final = Struct(_START + "QIIc")  # the trade's id, price, size; B(ust) or A(djustment)
# In these the series is a strategy's code, and prices are net, and signed.
STRATEGY_LEG: Final = Struct(_START + "BBh21s")  # its number, how many there are, its ratio, its series
STRATEGY_GONE: Final = Struct(_START)
SPREAD_BBO: Final = Struct(_START + "qIqI")
SPREAD_TRADE: Final = Struct(_START + "QqIc")
SPREAD_AUCTION: Final = Struct(_START + "cQcciIQ")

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
