"""Live orders stored by column, which is what makes a snapshot of a million of them quick to load.

Most of a load is the making of objects. Most columns hold a few values many times over, so each of those is
made once and shared by all the orders that have it.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Final

import msgspec
from msgspec.structs import astuple

from exchange.order import Order
from gateway.journal.batch import encode

_CHUNK_ORDERS: Final = 4_096
_MAX_SHARED: Final = 256

_Value = str | int | bool
# The values of one of `Order`'s fields; with picks, only the distinct ones, and a byte an order to choose.
_Column = tuple[Sequence[_Value], bytes]
_decode: Final = msgspec.msgpack.Decoder(list[_Column]).decode


def pack_orders(orders: Iterable[Order]) -> Iterator[bytes]:
    rows = map(astuple, orders)
    while chunk := list(islice(rows, _CHUNK_ORDERS)):
        yield encode([_pack(values) for values in zip(*chunk, strict=True)])


def _pack(values: Sequence[_Value]) -> _Column:
    distinct = dict.fromkeys(values)
    if len(distinct) > _MAX_SHARED:
        return values, b""
    picks = {value: pick for pick, value in enumerate(distinct)}
    return list(distinct), bytes(map(picks.__getitem__, values))


def unpack_orders(chunks: Iterable[bytes]) -> dict[int, Order]:
    """A field that `Order` has gained since has no column, and takes its default."""
    orders: dict[int, Order] = {}
    for chunk in chunks:
        columns = [_unpack(*column) for column in _decode(chunk)]
        orders.update(zip(columns[0], map(Order, *columns), strict=True))  # type: ignore[arg-type]
    return orders


def _unpack(values: Sequence[_Value], picks: bytes) -> Sequence[_Value]:
    if not picks:
        return values
    shared = [sys.intern(value) if isinstance(value, str) else value for value in values]
    return shared * len(picks) if len(shared) == 1 else [shared[pick] for pick in picks]
