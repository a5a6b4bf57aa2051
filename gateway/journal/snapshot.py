"""A stored `State`, so that a restart folds only the batches after it. The journal can always remake it."""

import gc
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from struct import Struct
from typing import Final
from zlib import crc32

import msgspec
import structlog
from msgspec.structs import replace

from gateway.journal import disk
from gateway.journal.batch import FORMAT_VERSION, encode
from gateway.journal.columns import pack_orders, unpack_orders
from gateway.journal.state import State

_MAGIC: Final = b"PIMEXSNP"
_HEADER: Final = Struct(">8sIQI")  # magic, version, body's length, body's checksum
_NAME: Final = re.compile(r"snapshot-(\d{12,})\.bin")
_decode: Final = msgspec.msgpack.Decoder(tuple[State, list[bytes]]).decode

log = structlog.get_logger()


class BadSnapshot(Exception):
    """It cannot be used, for the reason given."""


def encode_snapshot(state: State) -> bytes:
    return b"".join(_parts(state))


def _parts(state: State) -> tuple[bytes, bytes]:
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
    except msgspec.DecodeError as error:
        raise BadSnapshot(str(error)) from None
    return state


@contextmanager
def collector_paused() -> Iterator[None]:
    """Loading makes millions of objects and no cycles; collecting meanwhile would only rescan them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def snapshot_path(directory: Path, number: int) -> Path:
    return directory / f"snapshot-{number:012}.bin"


def find_snapshots(directory: Path) -> list[int]:
    """The last batch that each includes, in order."""
    return sorted(int(found[1]) for name in os.listdir(directory) if (found := _NAME.fullmatch(name)))


def load_snapshot(directory: Path) -> State:
    """The newest that is sound, or an empty state."""
    for number in reversed(find_snapshots(directory)):
        path = snapshot_path(directory, number)
        try:
            state = decode_snapshot(path.read_bytes())
            if state.gateway.number != number:
                raise BadSnapshot(f"it is that of batch {state.gateway.number}")
            return state
        except (BadSnapshot, OSError) as error:
            log.warning("passing over a damaged snapshot", file=str(path), reason=str(error))
    return State()


def save_snapshot(directory: Path, state: State, base: int) -> None:
    """Prunes all others but `base`, which this was folded from: it is the spare, and is known to be sound."""
    number = state.gateway.number
    disk.write_whole(snapshot_path(directory, number), _parts(state))
    for old in find_snapshots(directory):
        if old not in (number, base):
            snapshot_path(directory, old).unlink(missing_ok=True)
