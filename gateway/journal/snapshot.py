"""A stored `State`, so that a restart folds only the batches after it. The journal can always remake it.

Live orders are stored by column. Loading a million is mostly the making of objects, and most columns repeat a
few values, so each value is made once and shared.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from struct import Struct
from typing import Final
from zlib import crc32

import msgspec
from msgspec.structs import astuple, replace

from exchange.instructions import Instructions
from exchange.order import Order
from gateway.journal.batch import FORMAT_VERSION, encode
from gateway.journal.state import State

_MAGIC: Final = b"PIMEXSNP"
_HEADER: Final = Struct(">8sIQI")  # magic, version, body's length, body's checksum
_decode: Final = msgspec.msgpack.Decoder(tuple[State, list[bytes]]).decode

_CHUNK_ORDERS: Final = 4_096
_MAX_SHARED: Final = 256
_Value = str | int | bool | Instructions | tuple[int, ...] | None
# One field of `Order`: every order's value, or the distinct values and a one-byte index for each order.
_Column = tuple[Sequence[_Value], bytes]
_decode_columns: Final = msgspec.msgpack.Decoder(list[_Column]).decode


class BadSnapshot(Exception):
    """It cannot be used, for the reason given."""


def encode_snapshot(state: State) -> tuple[bytes, bytes]:
    """The header and the body, apart, since joining them would copy all of it."""
    without_orders = State(replace(state.market, orders={}), state.gateway)
    body = encode((without_orders, list(pack_orders(state.market.orders.values()))))
    return _HEADER.pack(_MAGIC, FORMAT_VERSION, len(body), crc32(body)), body


def decode_snapshot(data: bytes) -> State:
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise BadSnapshot("it has no snapshot's header")
    _, version, length, checksum = _HEADER.unpack_from(data)
    if not 1 <= version <= FORMAT_VERSION:
        raise BadSnapshot(f"it is in format {version}")
    body = memoryview(data)[_HEADER.size :]
    if len(body) != length or crc32(body) != checksum:
        raise BadSnapshot("it fails its checksum")
    try:
        state, chunks = _decode(body)
        state.market.orders = unpack_orders(chunks)
    except (msgspec.DecodeError, TypeError) as error:  # a later release's orders may have more columns
        raise BadSnapshot(str(error)) from None
    return state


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
        columns = [_unpack(*column) for column in _decode_columns(chunk)]
        orders.update(zip(columns[0], map(Order, *columns), strict=True))  # type: ignore[arg-type]
    return orders


def _unpack(values: Sequence[_Value], picks: bytes) -> Sequence[_Value]:
    if not picks:
        return values
    shared = [sys.intern(value) if isinstance(value, str) else value for value in values]
    return shared * len(picks) if len(shared) == 1 else [shared[pick] for pick in picks]
