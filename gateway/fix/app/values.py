"""Field values, read and written. The same few prices, sizes and times recur, so they are cached."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Final

from exchange.prices import format_price, parse_price
from exchange.terms import MAX_QUANTITY, Refusal
from gateway.fix.fields import Values

NO_SYMBOL: Final = "[N/A]"
NO_ID: Final = "NONE"

_CACHED: Final = 16_384
_WHOLE: Final = re.compile(r"0{0,32}([0-9]{1,18})(?:\.0{0,32})?")
_ZERO: Final = re.compile(r"-?0*\.?0*")

price_text: Final = lru_cache(_CACHED)(format_price)


def body(fields: Mapping[int, object]) -> str:
    """Fields in the order given, without those that are None or empty."""
    return "".join(
        [f"{tag}={clean(str(value))}\N{SOH}" for tag, value in fields.items() if value not in (None, "")]
    )


def clean(text: str) -> str:
    """Text that did not come over FIX may hold what a field cannot."""
    if text.isascii() and "\N{SOH}" not in text:
        return text
    return text.replace("\N{SOH}", "?").encode("latin-1", "replace").decode("latin-1")


@lru_cache(_CACHED)
def read_price(text: str) -> int:
    """Cents, above zero. Raises ValueError with the reason."""
    if not text:
        raise ValueError("a price is required")
    if text[0] == "-" or is_zero(text):
        raise ValueError("a price must be above zero")
    return parse_price(text)


@lru_cache(_CACHED)
def read_size(text: str) -> int:
    """Raises ValueError with the reason."""
    if not text:
        raise ValueError("a size is required")
    size = read_whole(text)
    if size is None or size > MAX_QUANTITY:
        raise ValueError(f"a size must be a whole number, at most {MAX_QUANTITY}")
    return size


def read_whole(text: str) -> int | None:
    match = _WHOLE.fullmatch(text)
    return int(match[1]) if match else None


def is_zero(text: str) -> bool:
    return _ZERO.fullmatch(text) is not None


def price_field(values: Values, tag: int, name: str) -> int:
    try:
        return read_price(values.get(tag, ""))
    except ValueError as error:
        raise Refusal("price", f"{name} ({tag}): {error}") from None


def size_field(values: Values, tag: int, name: str) -> int:
    try:
        return read_size(values.get(tag, ""))
    except ValueError as error:
        raise Refusal("size", f"{name} ({tag}): {error}") from None
