"""The parser's short cut. An engine sends the same tags in the same order again and again.

A shape is such a run of tags, from the start of a message or a group's entry, that has passed the parser
field by field. It is compiled to one regular expression, which splits and checks the next run like it in
one pass. Whatever no shape matches is read field by field, so a shape can only save time.
"""

import re
from typing import Final

from gateway.fix.dialect.formats import TEXT
from gateway.fix.dialect.table import Layout

MAX_SHAPES: Final = 8
"""For each layout. The oldest gives way."""

_MAX_TAGS: Final = 64
# Compiling costs as much as reading dozens of runs slowly. Each slow run earns one credit, so a member that
# never repeats itself costs at most about twice the slow way.
_COMPILE_COST: Final = 64
_MAX_CREDIT: Final = 32 * _COMPILE_COST


class Shape:
    __slots__ = ("follower", "match", "tags", "whole")

    def __init__(self, layout: Layout, tags: list[int], follower: int, whole: bool) -> None:
        pattern = "".join(
            f"{tag}=({layout.fields[tag].pattern})\x01" if tag in layout.fields else f"{tag}={TEXT}\x01"
            for tag in tags
        )
        self.match = re.compile(pattern + (f"(?={follower}=)" if follower else r"\Z")).match
        self.tags = tuple(tag for tag in tags if tag in layout.fields)
        self.follower = follower  # the tag that comes next, or 0 at the end of the message
        self.whole = whole  # it is all of its message or entry, and has all that is required


class Shapes:
    """Those that one member uses."""

    def __init__(self) -> None:
        self.known: dict[Layout, list[Shape]] = {}
        self._credit = _MAX_CREDIT

    def learn(self, layout: Layout, tags: list[int], follower: int, whole: bool) -> None:
        self._credit = min(self._credit + 1, _MAX_CREDIT)
        if self._credit >= _COMPILE_COST and len(tags) <= _MAX_TAGS:
            self._credit -= _COMPILE_COST
            others = self.known.get(layout, [])[: MAX_SHAPES - 1]
            self.known[layout] = [Shape(layout, tags, follower, whole), *others]
