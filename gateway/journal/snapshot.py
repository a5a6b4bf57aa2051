"""A stored `State`, so that a restart folds only the batches after it. The journal can always remake it."""

from struct import Struct
from typing import Final
from zlib import crc32

import msgspec
from msgspec.structs import replace

from gateway.journal.batch import FORMAT_VERSION, encode
from gateway.journal.columns import pack_orders, unpack_orders
from gateway.journal.state import State

_MAGIC: Final = b"PIMEXSNP"
_HEADER: Final = Struct(">8sIQI")  # magic, version, body's length, body's checksum
_decode: Final = msgspec.msgpack.Decoder(tuple[State, list[bytes]]).decode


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
