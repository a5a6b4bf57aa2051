"""Names end up in FIX fields, MQTT topics, NATS subjects and URLs, so each keeps to what is safe there."""

import re
from typing import Final

from gateway.config.table import Table

_COMP_ID: Final = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}")
_SYMBOL: Final = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,15}")
_WORD: Final = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,31}")


def check_comp_id(table: Table, key: str, name: str) -> None:
    _check(table, key, name, _COMP_ID, "64 letters, digits and _ . @ -")


def check_symbol(table: Table, key: str, name: str) -> None:
    _check(table, key, name, _SYMBOL, "16 letters, digits and _ . -")


def check_word(table: Table, key: str, name: str) -> None:
    _check(table, key, name, _WORD, "32 letters, digits and _ -")


def _check(table: Table, key: str, name: str, pattern: re.Pattern[str], allowed: str) -> None:
    if not pattern.fullmatch(name):
        raise table.error(
            key, f'"{name[:70]}" is not a safe name; use up to {allowed}, starting with a letter or digit'
        )
