"""Reads fields.txt and messages.txt, whose opening comments give their format, into a data dictionary."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.resources import files
from typing import Final

from pimex._wire import tags
from pimex._wire.framing import FIX42

NASDAQ: Final = "nasdaq"
TEXT: Final = r"[^\x01]++"

# Numbers have a bounded length, so that whoever converts one does bounded work.
# `(?:x|)` means `(?:x)?`, and matches faster; so does a possessive repeat, which never backtracks.
_COUNT: Final = r"[0-9]{1,18}+"
_DECIMAL: Final = r"-?(?:[0-9]{1,40}+(?:\.[0-9]{0,40}+|)|\.[0-9]{1,40}+)"
_MONTH: Final = r"[0-9]{4}(?:0[1-9]|1[0-2])"
_DAY: Final = r"(?:0[1-9]|[12][0-9]|3[01])"
_TIME: Final = r"(?:[01][0-9]|2[0-3]):[0-5][0-9]:(?:[0-5][0-9]|60)(?:\.[0-9]{1,12}+|)"

# What a value of each type looks like, as a pattern that captures nothing and never matches SOH.
FORMATS: Final = {
    **dict.fromkeys(("AMT", "FLOAT", "PERCENTAGE", "PRICE", "PRICEOFFSET", "QTY"), _DECIMAL),
    **dict.fromkeys(("LENGTH", "NUMINGROUP", "SEQNUM"), _COUNT),
    **dict.fromkeys(("COUNTRY", "CURRENCY", "EXCHANGE", "MULTIPLEVALUESTRING", "STRING"), TEXT),
    "BOOLEAN": "[YN]",
    "CHAR": r"[^\x01]",
    "DATA": TEXT,  # unless its length is given
    "DAYOFMONTH": "[0-9]{1,2}",
    "INT": f"-?{_COUNT}",
    "LOCALMKTDATE": _MONTH + _DAY,
    "MONTHYEAR": f"{_MONTH}(?:{_DAY}|w[1-5])?",
    "UTCDATEONLY": _MONTH + _DAY,
    "UTCTIMEONLY": _TIME,
    "UTCTIMESTAMP": f"{_MONTH}{_DAY}-{_TIME}",
}


@dataclass
class Field:
    tag: int
    name: str
    type: str
    values: dict[str, str]  # each with its meaning; empty if any will do
    native: bool  # false if it is borrowed from the other version
    more: dict[str, str] = field(default_factory=dict)  # values that we take, though no standard has them

    @cached_property
    def pattern(self) -> str:
        """Of a valid value."""
        if not self.values:
            return FORMATS[self.type]
        one = f"(?:{'|'.join(map(re.escape, self.values | self.more))})"
        return f"{one}(?: {one})*" if self.type == "MULTIPLEVALUESTRING" else one

    @cached_property
    def valid(self) -> re.Pattern[str]:
        return re.compile(self.pattern)

    def allows(self, value: str) -> bool:
        """Whether we may send it: an engine checks against its own version's standard."""
        standard = self.more.keys().isdisjoint(value.split()) if self.more else True
        return self.native and standard and self.valid.fullmatch(value) is not None


@dataclass(eq=False)
class Layout:
    """The fields of a message, or of a group's entry."""

    fields: dict[int, Field] = field(default_factory=dict)  # in the table's order
    required: list[int] = field(default_factory=list)
    groups: dict[int, "Layout"] = field(default_factory=dict)  # by the tag of the count

    @cached_property
    def first(self) -> int:
        return next(iter(self.fields))

    @cached_property
    def every_field(self) -> dict[int, Field]:
        """Its own and its groups'."""
        found = dict(self.fields)
        for group in self.groups.values():
            found |= group.every_field
        return found


@dataclass
class Message:
    type: str
    name: str
    direction: str  # in, out or session
    words: list[str]  # its fields as the table spells them
    body: Layout


class Dictionary:
    def __init__(self, version: str) -> None:
        self.version = FIX42 if version == NASDAQ else version  # its BeginString
        number = version.removeprefix("FIX.")
        self.fields = read_fields(number)
        # The tag that gives the length of each data field.
        self.lengths = {tag: tag - 1 for tag, each in self.fields.items() if each.type == "DATA"}
        self.lengths[tags.Signature] = tags.SignatureLength
        self.parts: dict[str, list[str]] = {}
        self.messages: dict[str, Message] = {}
        self.standard_types: frozenset[str] = frozenset()
        for line in _lines("messages.txt") + (_lines("nasdaq.txt") if number == NASDAQ else []):
            heading, _, rest = line.partition("=")
            kind, *names = heading.split()
            words = re.findall(r"\w+!?\(?|\)", rest)
            if kind == "part":
                self.parts[names[0]] = words
            elif kind == "types" and names[0] == number:
                self.standard_types = frozenset(words)
            elif names[-1] == number or (names[-1] == "both" and number != NASDAQ):
                self.messages[names[0]] = Message(names[0], names[1], kind, words, self.layout(words))
        self.header = self.layout(["Header"])
        self.trailer = self.layout(["Trailer"])

    def layout(self, words: list[str]) -> Layout:
        open_layouts = [Layout()]
        for word in self._spell_out(words):
            if word == ")":
                open_layouts.pop()
                continue
            layout, tag = open_layouts[-1], int(word.rstrip("!("))
            layout.fields[tag] = self.fields[tag]
            if "!" in word:
                layout.required.append(tag)
            if word.endswith("("):
                layout.groups[tag] = Layout()
                open_layouts.append(layout.groups[tag])
        return open_layouts[0]

    def section(self, tag: int) -> int:
        """0 for the header, 1 for the body and 2 for the trailer."""
        return 0 if tag in self.header.fields else 2 if tag in self.trailer.fields else 1

    def fields_in_use(self) -> list[Field]:
        """Those that some message has, by tag."""
        found = self.header.every_field | self.trailer.fields
        for message in self.messages.values():
            found |= message.body.every_field
        return [found[tag] for tag in sorted(found)]

    def _spell_out(self, words: list[str]) -> Iterator[str]:
        for word in words:
            if not word[0].isalpha():
                yield word
                continue
            first, *rest = self._spell_out(self.parts[word.rstrip("!")])
            yield first + "!" if word.endswith("!") else first
            yield from rest


@cache
def dictionary(version: str) -> Dictionary:
    """Of "FIX.4.2", "FIX.4.4" or "nasdaq"."""
    return Dictionary(version)


def read_fields(number: str) -> dict[int, Field]:
    fields: dict[int, Field] = {}
    for line in _lines("fields.txt"):
        digits, version, *words = line.split()
        if version == "more":
            known = fields[int(digits)]
            known.more = dict(word.split("=") for word in words if word.partition("=")[0] not in known.values)
            continue
        name, type_name, *values = words
        tag, native = int(digits), version in (number, "both", "ours") or (version, number) == ("4.2", NASDAQ)
        if native or tag not in fields:
            fields[tag] = Field(
                tag, name, type_name, dict(value.split("=") for value in values), native or number == NASDAQ
            )
    return fields


def _lines(name: str) -> list[str]:
    text = files("gateway.fix.dialect").joinpath(name).read_text("ascii").replace("\n ", " ")
    return [line for line in text.splitlines() if line and not line.startswith("#")]
