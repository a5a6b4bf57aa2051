"""Prices as whole cents: reading, writing and comparing them, and the tick tables."""

import re
from typing import Final, Literal

from exchange.terms import BUY, MAX_PRICE, Side

Ticks = Literal["standard", "penny", "penny-all"]

TICK_BREAK: Final = 300
TICKS: Final[dict[Ticks, tuple[int, int]]] = {"standard": (5, 10), "penny": (1, 5), "penny-all": (1, 1)}
_DECIMAL: Final = re.compile(r"0*([0-9]{0,18})(?:\.([0-9]*))?")


def format_price(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02d}" if cents >= 0 else "-" + format_price(-cents)


def parse_price(text: str, signed: bool = False) -> int:
    """Cents from a decimal such as "5.05", or "-0.20" if `signed`. Raises ValueError with the reason."""
    digits = text[1:] if signed and text.startswith(("-", "+")) else text
    match = _DECIMAL.fullmatch(digits) if len(text) <= 64 else None
    if match is None or digits in ("", "."):
        raise ValueError(f"{text[:40]!r} is not a price such as 5.05")
    fraction = (match[2] or "").rstrip("0")
    if len(fraction) > 2:
        raise ValueError(f"price {text} is not in whole cents")
    cents = int(match[1] or "0") * 100 + int(fraction.ljust(2, "0"))
    if cents > MAX_PRICE:
        raise ValueError(f"price {text} is over the limit of {format_price(MAX_PRICE)}")
    return -cents if text[0] == "-" else cents


def average_price(value: int, quantity: int) -> str:
    """`value` cents over `quantity` contracts as a decimal, to six places at most."""
    if not quantity:
        return "0"
    if not value % quantity:
        return format_price(value // quantity)
    millionths = (abs(value) * 20_000 + quantity) // (2 * quantity)
    fraction = f"{millionths % 1_000_000:06d}".rstrip("0")
    return f"{'-' if value < 0 and millionths else ''}{millionths // 1_000_000}.{fraction:0<2}"


def tick_at(ticks: Ticks, price: int) -> int:
    low, high = TICKS[ticks]
    return low if price < TICK_BREAK else high


def outbids(side: Side, price: int | None, other: int | None) -> bool:
    """Whether `price` is the higher bid, or the lower offer. Any price outbids None, an empty side."""
    return price is not None and (other is None or (price > other if side == BUY else price < other))


def reaches(side: Side, limit: int | None, price: int | None) -> bool:
    """Whether an order on `side` with this limit (None at market) may trade at `price`, if there is one."""
    return price is not None and (limit is None or (limit >= price if side == BUY else limit <= price))


def locks(bid: int | None, ask: int | None) -> bool:
    """Whether there are both, and they lock or cross."""
    return bid is not None and ask is not None and bid >= ask


def outside(price: int, bid: int | None, ask: int | None) -> bool:
    return (bid is not None and price < bid) or (ask is not None and price > ask)
