"""A dialect's layouts, in the form that the codec reads."""

from functools import cache
from typing import Final

from gateway.fix.codec.plain import Kind, Rule, Shape
from gateway.fix.dialect.table import FORMATS, Dictionary, Field, Layout
from pimex._wire import tags

_KINDS: Final = {
    FORMATS["STRING"]: Kind.TEXT,
    FORMATS["SEQNUM"]: Kind.COUNT,
    FORMATS["PRICE"]: Kind.DECIMAL,
    FORMATS["UTCTIMESTAMP"]: Kind.TIMESTAMP,
}


@cache
def shape_of(layout: Layout, table: Dictionary) -> Shape:
    """Without data fields, which may hold SOH, and so are left to the parser."""
    rules = {
        tag: Rule(
            int(_kind(field)),
            frozenset(field.values | field.more),
            field.valid.fullmatch,
            table.section(tag) if tags.BeginString in layout.fields else 0,
            shape_of(layout.groups[tag], table) if tag in layout.groups else None,
        )
        for tag, field in layout.fields.items()
        if field.type != "DATA"
    }
    return Shape(rules, tuple(layout.required), layout.first)


def _kind(field: Field) -> Kind:
    if field.values and field.type != "MULTIPLEVALUESTRING":
        return Kind.CHOICE
    return _KINDS.get(field.pattern, Kind.OTHER)
