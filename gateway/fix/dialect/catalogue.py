"""Which dialect a member speaks."""

from functools import cache

from gateway.fix.dialect.base import Dialect
from gateway.fix.dialect.nasdaq import Nasdaq
from gateway.fix.dialect.standard import dialect
from gateway.fix.dialect.table import NASDAQ


@cache
def dialect_of(name: str, version: str) -> Dialect:
    """`name` is the member's setting, and `version` that of its last Logon."""
    return Nasdaq() if name == NASDAQ else dialect(version)
