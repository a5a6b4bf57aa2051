"""Splits a framed message into fields and groups, and checks it against the dialect as it goes.

A message and a group's entry are read alike: fields in any order, each at most once. An entry begins with
its group's first field, and ends at a tag that the group lacks or that the entry already has.

The codec reads most messages. What it declines is read here, field by field, so as to say what is wrong.
"""

import re
from typing import Final

from gateway.fix.codec import read_fields
from gateway.fix.codec.tables import Shape
from gateway.fix.dialect.base import Dialect
from gateway.fix.dialect.table import FORMATS, Field, Layout
from gateway.fix.fields import Fields, Values
from gateway.fix.rejects import Invalid, Reason
from gateway.fix.shapes import shape_of
from pimex._wire import tags
from pimex._wire.framing import TRAILER_BYTES, read_tag, split_fields, value_end

_FRAMING_TAGS: Final = (tags.BodyLength, tags.CheckSum)  # the framer has checked them, and they are not kept
_STAND_INS: Final = {tags.Symbol: tags.SecurityID, tags.OrigClOrdID: tags.OrderID}  # for a required tag

_Outer = tuple[Layout, ...]
"""The message and the entries that an entry is inside, outermost first."""


class Parser:
    def __init__(self, dialect: Dialect, max_group_entries: int, allow_unknown_tags: bool) -> None:
        self._dictionary = dialect.dictionary
        self._layouts = dialect.inbound
        self._max_group_entries = max_group_entries
        self._allow_unknown_tags = allow_unknown_tags
        self._shapes: dict[str, Shape] = {}
        self._text = ""
        self._at = 0

    def parse(self, msg_type: str, text: str) -> Fields:
        """Raises `Invalid` or `Garbled`. Of a standard type that we do not take, only the header is read."""
        layout = self._layouts.get(msg_type)
        if layout is None:
            return self._read_header(msg_type, text)
        shape = self._shapes.get(msg_type) or self._shapes.setdefault(
            msg_type, shape_of(layout, self._dictionary)
        )
        message = read_fields(shape, text, self._max_group_entries, Fields)
        return self.read_slowly(layout, text) if message is None else message

    def read_slowly(self, layout: Layout, text: str) -> Fields:
        self._text, self._at = text, 0
        return self._read(layout, ())

    def skim(self, text: str) -> Fields:
        """The first value of each tag, unchecked: enough to answer an invalid message. Raises `Garbled`."""
        return Fields(dict(reversed(list(split_fields(text, self._dictionary.lengths)))), {})

    def _read_header(self, msg_type: str, text: str) -> Fields:
        if msg_type not in self._dictionary.standard_types:
            raise Invalid(Reason.INVALID_TYPE if msg_type else Reason.NO_VALUE, tags.MsgType)
        header = self._dictionary.header
        values = {tag: value for tag, value in self.skim(text).values.items() if tag in header.fields}
        for tag, value in values.items():
            _check_value(header.fields[tag], value)
        _check_required(header, values)
        return Fields(values, {})

    def _read(self, layout: Layout, outer: _Outer) -> Fields:
        """A message, or an entry inside the `outer` layouts."""
        values: Values = {}
        groups = {}
        while (last := self._read_run(layout, outer, values)) in layout.groups:
            groups[last] = self._read_group(last, int(values[last]), (*outer, layout))
        _check_required(layout, values)
        return Fields(values, groups)

    def _read_run(self, layout: Layout, outer: _Outer, values: Values) -> int:
        """Reads to the end of the message or entry, or through a group's count. Returns the last tag."""
        text, lengths = self._text, self._dictionary.lengths
        last = 0
        while self._at < len(text):
            tag, start = read_tag(text, self._at)
            field = layout.fields.get(tag)
            ignored = field is None and self._ignores(tag, (*outer, layout))
            if outer and not ignored and (field is None or tag in values):
                break
            length = values.get(lengths[tag]) if tag in lengths else None
            end = value_end(text, start, length)
            if end < 0:
                raise Invalid(Reason.BAD_VALUE, lengths[tag], f"which is not the length of tag {tag}")
            if field is not None:
                if not outer:
                    self._check_place(tag, values, is_last=end > len(text) - TRAILER_BYTES)
                if length is None or start == end:
                    _check_value(field, text[start:end])
                values[tag] = "" if tag in _FRAMING_TAGS else text[start:end]
            elif not ignored:
                raise self._stray(tag, layout)
            self._at = end + 1
            last = tag
            if tag in layout.groups:
                break
        return last

    def _read_group(self, count_tag: int, count: int, outer: _Outer) -> list[Fields]:
        if count > self._max_group_entries:
            raise Invalid(Reason.BAD_VALUE, count_tag, f"the limit is {self._max_group_entries} entries")
        layout = outer[-1].groups[count_tag]
        text, opening = self._text, f"{layout.first}="
        entries: list[Fields] = []
        while len(entries) <= count and text.startswith(opening, self._at):
            entries.append(self._read(layout, outer))
        tag = read_tag(text, self._at)[0]
        if tag in layout.fields and tag != layout.first:
            if len(entries) < count:
                detail = f"each entry of group {count_tag} must begin with tag {layout.first}"
                raise Invalid(Reason.GROUP_ORDER, tag, detail)
            if entries and not any(tag in each.fields for each in outer):
                raise Invalid(Reason.REPEATED_TAG, tag)
        if len(entries) < count and tag not in outer[0].every_field:
            raise self._stray(tag, layout)
        if len(entries) != count:
            raise Invalid(Reason.GROUP_COUNT, count_tag)
        return entries

    def _check_place(self, tag: int, values: Values, is_last: bool) -> None:
        if tag in values:
            raise Invalid(Reason.REPEATED_TAG, tag)
        previous = next(reversed(values), tags.BeginString)
        early = tag == tags.CheckSum and not is_last
        if early or self._dictionary.section(tag) < self._dictionary.section(previous):
            raise Invalid(Reason.OUT_OF_ORDER, tag)

    def _is_standard(self, tag: int) -> bool:
        return tag in self._dictionary.fields and self._dictionary.fields[tag].native

    def _ignores(self, tag: int, layouts: _Outer) -> bool:
        if not self._allow_unknown_tags or tag <= 0 or self._is_standard(tag):
            return False
        return tag not in self._dictionary.fields or tag not in layouts[0].every_field

    def _stray(self, tag: int, layout: Layout) -> Invalid:
        if tag in layout.every_field:
            return Invalid(Reason.TAG_NOT_IN_MESSAGE, tag, "outside its repeating group")
        return Invalid(Reason.TAG_NOT_IN_MESSAGE if self._is_standard(tag) else Reason.INVALID_TAG, tag)


def _check_value(field: Field, value: str) -> None:
    if field.valid.fullmatch(value):
        return
    if not value:
        raise Invalid(Reason.NO_VALUE, field.tag, field.name)
    if re.fullmatch(FORMATS[field.type], value):
        raise Invalid(Reason.BAD_VALUE, field.tag, field.name)
    raise Invalid(Reason.BAD_FORMAT, field.tag, f"{field.name}, of type {field.type}")


def _check_required(layout: Layout, values: Values) -> None:
    for tag in layout.required:
        if tag not in values and _STAND_INS.get(tag) not in values:
            raise Invalid(Reason.REQUIRED_TAG_MISSING, tag, layout.fields[tag].name)
