"""Reads a request's path, query and body.

Whatever passes here may reach the journal and members' FIX sessions, so every number has bounds and every
name is printable ASCII.
"""

import asyncio
import re
from decimal import Decimal, InvalidOperation
from functools import cache
from typing import Annotated, Any, Final, TypeVar

import msgspec
from aiohttp import web
from msgspec import Meta, Struct

from exchange.instruments import parse_osi
from exchange.prices import parse_price
from exchange.terms import MAX_ID_LENGTH, MAX_QUANTITY
from gateway.admin.errors import ApiError, bad_request

MAX_BODY_BYTES: Final = 16 * 1024 * 1024
"""Room for an away quote in each of 100,000 series."""
BODY_TIMEOUT_S: Final = 30
MAX_PAGE: Final = 500
MAX_INTEGER: Final = 2**63 - 1

Symbol = Annotated[str, Meta(min_length=1, max_length=400, pattern=r"\A[ -~]*\Z")]  # or a strategy's
Name = Annotated[str, Meta(min_length=1, max_length=MAX_ID_LENGTH, pattern=r"\A[ -~]*\Z")]
Size = Annotated[int, Meta(ge=0, le=MAX_QUANTITY)]
Quantity = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
Integer = Annotated[int, Meta(ge=0, le=MAX_INTEGER)]


class Body(Struct, forbid_unknown_fields=True, kw_only=True):
    """A JSON object. A field that is misspelt is an error, not a default."""


BodyType = TypeVar("BodyType")


class Price:
    """A decimal string, or a JSON number read digit by digit."""

    def __init__(self, value: object) -> None:
        if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
            raise ValueError('Expected a price such as "5.05"')
        if isinstance(value, Decimal) and abs(value.adjusted()) < 20:
            value = format(value, "f")
        self.cents = parse_price(str(value), signed=isinstance(self, NetPrice))


class NetPrice(Price):
    """It may be a spread's, and so zero or less."""


def _exact(number: str) -> Decimal:
    try:
        return Decimal(number)
    except InvalidOperation:
        raise ValueError("Number out of range") from None


@cache
def _decoder(body_type: type) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(body_type, dec_hook=lambda kind, value: kind(value), float_hook=_exact)


async def read_body(request: web.Request, body_type: type[BodyType]) -> BodyType:
    """No body counts as {}. The content type is ignored, since `curl -d` sends a wrong one."""
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            data = await request.read()
    except web.HTTPRequestEntityTooLarge:
        raise ApiError(413, "too-large", f"a body is at most {MAX_BODY_BYTES} bytes") from None
    except TimeoutError:
        raise ApiError(408, "timeout", f"the body did not arrive within {BODY_TIMEOUT_S} s") from None
    except (web.RequestPayloadError, ConnectionError):
        raise bad_request("the body was cut short, or is not encoded as its headers say") from None
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        body: BodyType = _decoder(body_type).decode(text.strip() or "{}")  # type: ignore[arg-type]
    except msgspec.ValidationError as error:
        raise bad_request(str(error)[:300]) from None
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise bad_request(f"the body is not JSON: {error}"[:300]) from None
    return body


def path_name(request: web.Request, key: str) -> str:
    name = request.match_info[key]
    if len(name) > MAX_ID_LENGTH or not (name.isascii() and name.isprintable()):
        raise bad_request(f"the {key} in the path must be at most {MAX_ID_LENGTH} printable ASCII characters")
    return name


def whole_number(name: str, text: str, most: int = MAX_INTEGER) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 19 and int(text) <= most):
        raise bad_request(f"{name} must be a whole number from 0 to {most}")
    return int(text)


def query_number(request: web.Request, key: str, default: int, most: int = MAX_INTEGER) -> int:
    return whole_number(key, request.query[key], most) if key in request.query else default


def query_price(request: web.Request, key: str) -> int | None:
    try:
        return parse_price(request.query[key]) if request.query.get(key) else None
    except ValueError as error:
        raise bad_request(f"{key}: {error}") from None


def query_options(request: web.Request, known: dict[str, tuple[str, str]]) -> dict[str, str]:
    """The whole query. `known` has each option's pattern, and what that means in words."""
    for name, value in request.query.items():
        if name not in known:
            raise bad_request(f"this route takes {', '.join(known)}; not {name[:40]!r}")
        pattern, meaning = known[name]
        if not re.fullmatch(pattern, value):
            raise bad_request(f"{name} must be {meaning}")
    return dict(request.query)


def compact(symbol: str) -> str:
    """A series' name, from its compact or space-padded symbol."""
    contract = parse_osi(symbol) if " " in symbol else None
    return contract.symbol if contract else symbol
