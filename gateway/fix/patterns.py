"""The parser's cache of compiled patterns. An engine sends the same tags in the same order again and again.

A run is the fields from the start of a message or entry, or from the end of a group, up to the next such
place. Once a run has passed the parser field by field, its tags are compiled to one regular expression, which
splits and checks the next run like it in one pass. What no pattern matches is still read field by field.
"""

import re
from typing import Final

from gateway.fix.dialect.table import TEXT, Layout
from gateway.fix.fields import Columns, Row, Values
from pimex._wire import tags

MAX_PATTERNS: Final = 8
"""For each place where a run can start. When there are more, the oldest is dropped."""

FRAMING_TAGS: Final = (tags.BodyLength, tags.CheckSum)
"""The framer has checked their values, which are not kept."""

# The same in every message of a type, so matched and not captured.
_CONSTANT_TAGS: Final = (tags.BeginString, tags.MsgType)
_REPEATS_BYTES: Final = 16_384  # searched at a time, which bounds the text that a failed search copies
_MAX_REGEX_LENGTH: Final = 4096
# Compiling costs as much as reading dozens of runs slowly. Each slow run earns one credit, so a member that
# never repeats itself costs at most about twice the slow way.
_COMPILE_COST: Final = 64
_MAX_CREDIT: Final = 32 * _COMPILE_COST


class RunPattern:
    __slots__ = ("_regex", "_repeats", "columns", "follower", "last", "match", "whole")

    def __init__(self, regex: str, template: Values, follower: int, whole: bool) -> None:
        self.match = re.compile(regex + "()").match
        captured = [tag for tag in template if tag not in FRAMING_TAGS + _CONSTANT_TAGS]
        self.columns = Columns(template, tuple(captured))
        self.last = next(reversed(template))
        self.follower = follower  # the tag that comes next, or 0 at the end of the message
        self.whole = whole  # it is all of its message or entry, and has all that is required
        self._regex = regex
        self._repeats: re.Pattern[str] | None = None

    def repeats(self, text: str, at: int) -> tuple[list[Row], int]:
        """Some of the entries of this pattern that stand one after another from `at`, and where they end."""
        if self._repeats is None:
            # The first thing that is not an entry ends the search, by taking all that is left.
            self._repeats = re.compile(self._regex + "|(.+)", re.DOTALL)
        end = min(at + _REPEATS_BYTES, len(text))
        rows: list[Row] = self._repeats.findall(text, at, end)
        if rows and rows[-1][-1]:
            end -= len(rows.pop()[-1])
        return rows, end


class Patterns:
    """The patterns learnt from one member."""

    def __init__(self) -> None:
        self.opening: dict[Layout, list[RunPattern]] = {}  # by the message or entry that they begin
        self.following: dict[Layout, list[RunPattern]] = {}  # by the group that they follow
        self._credit = _MAX_CREDIT

    def learn(
        self, layout: Layout, after: Layout | None, run: list[int], values: Values, follower: int
    ) -> None:
        self._credit = min(self._credit + 1, _MAX_CREDIT)
        if self._credit < _COMPILE_COST:
            return
        self._credit -= _COMPILE_COST
        regex = "".join(f"{tag}={_value_regex(layout, tag, values)}\x01" for tag in run)
        regex += f"(?={follower}=)" if follower else r"\Z"
        template = {tag: values[tag] if tag in _CONSTANT_TAGS else "" for tag in run if tag in layout.fields}
        if template and len(regex) <= _MAX_REGEX_LENGTH:
            whole = run[-1] not in layout.groups and all(tag in template for tag in layout.required)
            patterns = self.following.setdefault(after, []) if after else self.opening.setdefault(layout, [])
            patterns[:] = [RunPattern(regex, template, follower, whole), *patterns[: MAX_PATTERNS - 1]]


def _value_regex(layout: Layout, tag: int, values: Values) -> str:
    if tag not in layout.fields or tag in FRAMING_TAGS:
        return TEXT
    return re.escape(values[tag]) if tag in _CONSTANT_TAGS else f"({layout.fields[tag].pattern})"
