"""A dialect's layouts, in the form that the codec reads."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, Final

from exchange.commands import QuoteEntry
from gateway.fix.codec.tables import Cell, Form, Kind, Rule, Shape, Use
from gateway.fix.dialect.base import Dialect
from gateway.fix.dialect.table import FORMATS, Dictionary, Field, Layout
from gateway.fix.dialect.values import tags_named
from pimex._wire import tags

Row = tuple[str, str, str, int, int, str]
"""An order, cancel or replace: MsgType, ClOrdID, OrigClOrdID, Price, OrderQty, and the rest of its terms."""

ABSENT: Final = -1
"""In a row, a price or size that was not given."""

_KINDS: Final = {
    FORMATS["STRING"]: Kind.TEXT,
    FORMATS["SEQNUM"]: Kind.COUNT,
    FORMATS["PRICE"]: Kind.DECIMAL,
    FORMATS["UTCTIMESTAMP"]: Kind.TIMESTAMP,
}
_ORDER_COLUMNS: Final = {
    **dict.fromkeys(tags_named("MsgType ClOrdID OrigClOrdID"), Use.TEXT),
    tags.Price: Use.CENTS,
    tags.OrderQty: Use.SIZE,
}
_ENTRY_COLUMNS: Final = {
    tags.QuoteEntryID: Use.TEXT,
    tags.Symbol: Use.TEXT,
    tags.BidPx: Use.CENTS,
    tags.BidSize: Use.SIZE,
    tags.OfferPx: Use.CENTS,
    tags.OfferSize: Use.SIZE,
}
# They differ from one order to the next, and no order is read by them.
_UNREAD: Final = tags_named(
    "BodyLength CheckSum MsgSeqNum SendingTime LastMsgSeqNumProcessed TransactTime Text"
)
# With one of these, what a message means depends on the state of the session or the market.
_NEVER_IN_A_RUN: Final = tags_named("PossDupFlag PossResend OrigSendingTime OrderID ExecBroker AuctionID")


@cache
def shape_of(layout: Layout, table: Dictionary) -> Shape:
    """Without data fields, which may hold SOH, and so are left to the parser."""
    rules = {
        tag: Rule(
            int(_KINDS.get(field.pattern, Kind.OTHER)),
            _validator(field),
            table.section(tag) if tags.BeginString in layout.fields else 0,
            shape_of(layout.groups[tag], table) if tag in layout.groups else None,
        )
        for tag, field in layout.fields.items()
        if field.type != "DATA"
    }
    shape = Shape(rules, tuple(layout.required), layout.first)
    if not rules.keys() >= _ENTRY_COLUMNS.keys():
        return shape
    return shape._replace(form=_form(shape, _ENTRY_COLUMNS, [], QuoteEntry))


@cache
def order_forms(dialect: Dialect) -> dict[str, Form]:
    """Those that read a `Row`, by MsgType."""
    forms = {}
    for msg_type in "DFG":
        shape = shape_of(dialect.inbound[msg_type], dialect.dictionary)
        rest = [tag for tag, rule in shape.rules.items() if not rule.group and tag not in _NEVER_IN_A_RUN]
        forms[msg_type] = _form(shape, _ORDER_COLUMNS, rest, None)
    return forms


def _form(
    shape: Shape, columns: dict[int, Use], rest: Iterable[int], make: Callable[..., Any] | None
) -> Form:
    uses = {tag: (Use.REST, len(columns)) for tag in rest}
    blank = [*("" if use == Use.TEXT else ABSENT for use in columns.values()), *([""] if uses else [])]
    uses |= dict.fromkeys(_UNREAD, (Use.NOTHING, 0))
    uses |= {tag: (use, column) for column, (tag, use) in enumerate(columns.items())}
    cells = {
        tag: Cell(shape.rules[tag], int(use), at) for tag, (use, at) in uses.items() if tag in shape.rules
    }
    return Form(tuple(map(cells.get, range(max(cells) + 1))), shape.required, tuple(blank), make)


def _validator(field: Field) -> Callable[[str], object]:
    """Choices and text need no pattern, which is slower."""
    if field.values and field.type != "MULTIPLEVALUESTRING":
        return frozenset(field.values | field.more).__contains__
    return bool if field.pattern == FORMATS["STRING"] else field.valid.fullmatch
