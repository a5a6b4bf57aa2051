"""The filters of `pimex log`, as users type them."""

import re
from datetime import UTC, datetime, time, timedelta
from typing import Final, NamedTuple, get_args

from exchange.spelling import suggest
from gateway.base.errors import UserError
from gateway.fix.dialect.table import dictionary
from gateway.fix.message_log.entry import Entry
from gateway.fix.message_log.kinds import GARBLED, Kind
from pimex._wire.framing import FIX42, FIX44

_UNITS: Final = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}
_EPOCH: Final = datetime.fromtimestamp(0, UTC)


class Selection(NamedTuple):
    members: frozenset[str]
    order: str | None
    types: frozenset[str]  # values of MsgType, and kinds
    since: int

    def has_type(self, entry: Entry) -> bool:
        if not self.types or entry.msg_type in self.types or entry.kind in self.types:
            return True
        return GARBLED in self.types and entry.garbled


def read_selection(members: list[str], order: str | None, types: list[str], since: str | None) -> Selection:
    start = _read_time(since.strip(), datetime.now(UTC)) if since is not None else _EPOCH
    return Selection(
        frozenset(members),
        order,
        frozenset(_read_type(word.strip().removeprefix("35=")) for each in types for word in each.split(",")),
        (start - _EPOCH) // timedelta(microseconds=1) * 1000,
    )


def _read_type(word: str) -> str:
    if re.fullmatch(r"[0-9A-Za-z]{1,2}|U[0-9A-Z]{1,4}", word):
        return word
    names = {kind: kind for kind in (*get_args(Kind), GARBLED)}
    for version in (FIX42, FIX44):
        names |= {each.name: each.type for each in dictionary(version).messages.values()}
    folded = {name.lower(): value for name, value in names.items()}
    found = names.get(word) or folded.get(word.lower()) or folded.get(word.lower().removesuffix("s"))
    if found is None:
        raise UserError(f"--type {word[:40]!r} is not a type of message; {suggest(word, sorted(names))}")
    return found


def _read_time(text: str, now: datetime) -> datetime:
    try:
        if ago := re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?([smhd])", text.lower()):
            return now - timedelta(**{_UNITS[ago[2]]: float(ago[1])})
        if re.match(r"[0-9]{1,2}:", text):
            of_day = time.fromisoformat(text if text[2] == ":" else f"0{text}")
            moment = datetime.combine(now.date(), of_day, of_day.tzinfo or UTC)
            return moment - timedelta(days=moment > now)
        moment = datetime.fromisoformat(text)  # which reads FIX's 20300131-14:30:00 too
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError, IndexError):
        raise UserError(
            f"--since {text[:40]!r} is not a time; give one such as 10m, 14:30 or 2030-01-31T14:30:00Z"
        ) from None
