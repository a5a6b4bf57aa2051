"""Field values, read and written. The same few prices and sizes recur, so they are cached."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Final

from exchange.prices import format_price, parse_price
from exchange.terms import BUY, MAX_QUANTITY, SELL, OrderType, Refusal, Side
from gateway.fix.dialect.table import read_fields
from gateway.fix.fields import Values

NO_SYMBOL: Final = "[N/A]"
NO_ID: Final = "NONE"
EXCHANGE_SYMBOL: Final = "8"  # a SecurityIDSource
ORDER_TYPE_CODES: Final[dict[OrderType, str]] = {"market": "1", "limit": "2", "stop": "3", "stop-limit": "4"}
SIDE_CODES: Final[dict[Side, str]] = {BUY: "1", SELL: "2"}

_FIELDS: Final = read_fields("4.4")
_TAGS: Final = {field.name: tag for tag, field in _FIELDS.items()}
_CACHED: Final = 16_384
_WHOLE: Final = re.compile(r"0{0,32}([0-9]{1,18})(?:\.0{0,32})?")
_ZERO: Final = re.compile(r"-?0*\.?0*")

price_text: Final = lru_cache(_CACHED)(format_price)


def body(by_tag: Mapping[int, object] | None = None, **by_name: object) -> str:
    """Fields in the order given, without those that are None or empty. Names are those of FIX 4.4."""
    text = ""
    for tag, value in [*(by_tag or {}).items(), *[(_TAGS[name], each) for name, each in by_name.items()]]:
        if value not in (None, ""):
            text += f"{tag}={'NY'[value] if isinstance(value, bool) else clean(str(value))}\N{SOH}"
    return text


def tags_named(names: str) -> tuple[int, ...]:
    """For a long list of tags, given as names with spaces between."""
    return tuple([_TAGS[name] for name in names.split()])


def label(tag: int) -> str:
    return f"{_FIELDS[tag].name} ({tag})"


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


def price_field(values: Values, tag: int) -> int:
    try:
        return read_price(values.get(tag, ""))
    except ValueError as error:
        raise Refusal("price", f"{label(tag)}: {error}") from None


def net_price_field(values: Values, tag: int) -> int:
    """It may be zero or less."""
    try:
        if tag not in values:
            raise ValueError("a price is required")
        return parse_price(values[tag], signed=True)
    except ValueError as error:
        raise Refusal("price", f"{label(tag)}: {error}") from None


def size_field(values: Values, tag: int) -> int:
    try:
        return read_size(values.get(tag, ""))
    except ValueError as error:
        raise Refusal("size", f"{label(tag)}: {error}") from None
