"""The messages that we send of Nasdaq's options feeds, version 2.1.

Each begins with its type, a tracking number and the nanoseconds since midnight in New York. As in `layouts`,
the structs include MoldUDP64's length in front.
"""

from struct import Struct
from typing import Final, Literal

Format = Literal[
    "nasdaq-order",
    "nasdaq-top",
    "nasdaq-trade",
    "nasdaq-spread",
    "nasdaq-spread-order",
    "nasdaq-spread-top",
    "nasdaq-spread-trade",
]

TIME_ZONE: Final = "America/New_York"
PER_CENT: Final = 100  # a price of four bytes has four decimals; one of two bytes is in cents
MAX_PRICE: Final = 0x7FFF_FFFF // PER_CENT  # in cents

HEADER: Final = Struct(">HcHQ")
_START: Final = ">HcHQI"  # and the instrument
_OPTION: Final = "8sBBBic"  # root, year, month, day, strike, right

SYSTEM_EVENT: Final = Struct(">HcHQc")
DIRECTORY: Final = Struct(_START + _OPTION + "13sccc16s")  # underlying, closing type, tradable, ticks
ACTION: Final = Struct(_START + "c")
# Reference, side, original size, size left, status, type, qualifier, limit, all-or-none, time in force,
# capacity, open or close, and whose it is.
ORDER: Final = Struct(_START + "QcIIcccicccc18s")
# Id, type, duration, event, size, side, price, imbalance, all-or-none, capacity, and whose it is.
AUCTION: Final = Struct(_START + "IcIcIciIcc34s")
# A condition; then for each side: market orders' size, price, size, customers' size, professionals' size.
BOTH_SHORT: Final = Struct(_START + "c" + "HHHHH" * 2)
BOTH_LONG: Final = Struct(_START + "c" + "IiIII" * 2)
ONE_SHORT: Final = Struct(_START + "cHHHHH")
ONE_LONG: Final = Struct(_START + "cIiIII")
TRADE: Final = Struct(_START + "IciI16s")  # id, condition, price, size
BROKEN_TRADE: Final = Struct(_START + "IiI")

STRATEGY: Final = Struct(_START + "c13s16sB")  # type, underlying, and how many of these follow:
LEG: Final = Struct(">I" + _OPTION + "cI")  # instrument, option, side, ratio
# Reference, side, original size, size left, status, type, limit, time in force, capacity, scope, whose it is.
STRATEGY_ORDER: Final = Struct(_START + "QcIIcciccc18s")
# As for an option, then the sizes that may not trade through, limit and market.
STRATEGY_BOTH: Final = Struct(_START + "c" + "IiIIIII" * 2)
STRATEGY_ONE: Final = Struct(_START + "cIiIIIII")
# Id, type, duration, event, order type, side, price, size, all-or-none, capacity, scope, whose it is,
# the best response's price and size, and a count of FLEX legs.
STRATEGY_AUCTION: Final = Struct(_START + "IcIccciIccc18siI4sB")

SPREAD_TYPES: Final[dict[str, bytes]] = {
    "nasdaq-spread": b"CaEcdR",
    "nasdaq-spread-order": b"Ca",
    "nasdaq-spread-top": b"Ecd",
    "nasdaq-spread-trade": b"R",
}
"""Besides system events, strategies and their states. Nasdaq sends each component on a channel of its own."""

MESSAGES_PER_PACKET: Final[dict[str, int]] = {
    "nasdaq-order": 18,
    "nasdaq-top": 21,
    "nasdaq-trade": 21,
    **dict.fromkeys(SPREAD_TYPES, 4),
}
"""As many of each feed's longest message as fit."""

STATES: Final = {"pre-open": b"I", "open": b"T", "halted": b"H", "closed": b"X"}
AUCTIONS: Final = {"block": b"B", "pim": b"P", "facilitate": b"C", "solicit": b"S", "exposure": b"E"}
CAPACITIES: Final = {"customer": b"C", "firm": b"F", "mm": b"M", "bd": b"B", "away-mm": b"O"}
ORDER_STATES: Final = {"open": b"O", "filled": b"F", "cancelled": b"C"}
# OPRA's trade conditions.
CONDITIONS: Final = {
    "book": b"I",
    "book-iso": b"S",
    "auction": b"a",
    "auction-iso": b"b",
    "cross": b"c",
    "cross-iso": b"d",
    "manual": b"e",
    "spread": b"f",
    "spread-auction": b"g",
    "legging": b"j",
    "legging-auction": b"l",
}

_IDS_PER_PARTITION: Final = 10**12


def short_id(number: int) -> int:
    """An auction's or a trade's id in four bytes, and so without its partition's number."""
    return number % _IDS_PER_PARTITION % 2**32
