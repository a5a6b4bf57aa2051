"""Members' passwords: plain, or stored as `scrypt:LOG2N:R:P:SALT:KEY`. Both are compared in constant time."""

import asyncio
import hashlib
import hmac
import re
import secrets
from concurrent.futures import ThreadPoolExecutor
from typing import Final

_PREFIX: Final = "scrypt:"
_HASH: Final = re.compile(r"scrypt:(1[0-7]):([2-8]):([1-8]):([0-9a-f]{32}):([0-9a-f]{64})")
_COST: Final = (15, 8, 1)
_MAX_MEMORY_BYTES: Final = 256 * 1024 * 1024

# One at a time, so that a crowd of Logons can take one core and one hash's memory, and no more.
_hasher: Final = ThreadPoolExecutor(1, "passwords")


def hash_password(password: str) -> str:
    salt = secrets.token_bytes(16)
    key = _derive(password.encode(), salt, *_COST)
    return f"{_PREFIX}{':'.join(map(str, _COST))}:{salt.hex()}:{key.hex()}"


def is_hash(stored: str) -> bool:
    """Whether it is meant as a hash. A damaged hash must never serve as a plain password."""
    return stored.startswith(_PREFIX)


def is_damaged_hash(stored: str) -> bool:
    return is_hash(stored) and not _HASH.fullmatch(stored)


def matches(offered: bytes, stored: str) -> bool:
    """Slow by design for a hash: on the event loop, use `matches_in_background`."""
    if not is_hash(stored):
        # Digests have one length, so the time does not tell the password's.
        return hmac.compare_digest(hashlib.sha256(offered).digest(), hashlib.sha256(stored.encode()).digest())
    parts = _HASH.fullmatch(stored)
    if parts is None:
        return False
    key = _derive(offered, bytes.fromhex(parts[4]), int(parts[1]), int(parts[2]), int(parts[3]))
    return hmac.compare_digest(key, bytes.fromhex(parts[5]))


async def matches_in_background(offered: bytes, stored: str) -> bool:
    return await asyncio.get_running_loop().run_in_executor(_hasher, matches, offered, stored)


def _derive(password: bytes, salt: bytes, log2_n: int, r: int, p: int) -> bytes:
    return hashlib.scrypt(password, salt=salt, n=2**log2_n, r=r, p=p, maxmem=_MAX_MEMORY_BYTES, dklen=32)
