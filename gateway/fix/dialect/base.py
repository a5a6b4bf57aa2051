"""A dialect is the FIX that one member speaks: the layouts that we accept from it, and how its reports read.

The application says what happened, in FIX 4.4's codes, and asks the member's dialect for the message. Where
a dialect has no such message or field (`sends`, `has`), the application answers in another way.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import ClassVar, Final, NamedTuple

from msgspec.structs import replace
from mypy_extensions import mypyc_attr

from exchange.directory import Directory
from exchange.instructions import Instructions
from exchange.instruments import Contract, Instrument, parse_osi, strategy_of
from exchange.order import Order
from exchange.spreads.terms import leg_of, own_terms
from exchange.terms import DAY, FOK, GTC, GTD, IOC, OPG, Refusal, TimeInForce
from gateway.fix.codec import write_report
from gateway.fix.codec.tables import Desk
from gateway.fix.dialect.echo import TERM_TAGS, read_echoed, read_leg_references, to_echo, write_parties
from gateway.fix.dialect.table import dictionary
from gateway.fix.dialect.values import (
    EXCHANGE_SYMBOL,
    NO_ID,
    NO_SYMBOL,
    ORDER_TYPE_CODES,
    SIDE_CODES,
    body,
    price_text,
)
from gateway.fix.fields import Fields, Values
from gateway.fix.routing import ROUTING_TAGS, return_route
from pimex._wire import tags
from pimex._wire.framing import split_fields
from pimex._wire.timestamps import format_timestamp

ORDER_STATUS: Final = {"new": "0", "partial": "1", "filled": "2", "cancelled": "4", "expired": "C"}
REJECTED: Final = "8"  # both an OrdStatus and an ExecType
SPREAD_TYPES: Final = ("AB", "AC", "As")
UNDISCLOSED: Final = "7"  # a Side
TIME_IN_FORCE_CODES: Final[dict[TimeInForce, str]] = {
    DAY: "0",
    GTC: "1",
    OPG: "2",
    IOC: "3",
    FOK: "4",
    GTD: "6",
}

WORD_CODES: Final[dict[str, str]] = {
    word: code
    for codes in (SIDE_CODES, ORDER_TYPE_CODES, TIME_IN_FORCE_CODES)
    for word, code in codes.items()
}

_DECIMAL: Final = re.compile(r"-?[0-9]{1,18}(\.[0-9]{1,18})?")

Echo = tuple[str, str]  # the return route for the header, and fields for the body


class Execution(NamedTuple):
    """The kind of an execution report."""

    exec_type: str
    order_status: str
    liquidity: int | None = None  # LastLiquidityInd
    request_id: str = ""  # OrdStatusReqID
    was: str = ""  # the price before an adjustment


USUAL_EXECUTIONS: Final = (
    *[Execution(code, code) for code in "04C"],
    *[Execution("5", status) for status in "012"],
    *[Execution("F", status, liquidity) for liquidity in (None, 1, 2) for status in "12"],
)
"""By the codec's `Outcome`."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Dialect(ABC):
    adapts: ClassVar[bool] = False  # whether `read` and `conform` have anything to do

    def __init__(self, version: str, capacities: dict[str, str], pre_open_status: int) -> None:
        self.dictionary = table = dictionary(version)
        self.capacities = capacities  # the fields that report each
        self.pre_open_status = pre_open_status  # a SecurityTradingStatus
        self.inbound = {
            message.type: table.layout(["Header", *message.words, "Trailer"])
            for message in table.messages.values()
            if message.direction != "out"
        }
        self._headings: dict[Execution, str] = {}

    @abstractmethod
    def heading(self, execution: Execution) -> Values: ...

    @abstractmethod
    def translate_heading(self, report: Values) -> Values:
        """The changes that a report which was written in the other version needs in this one."""

    @abstractmethod
    def terms(self, contract: Contract) -> Values:
        """In the order of the instrument block."""

    @abstractmethod
    def expiry(self, request: Values) -> Values:
        """The expiry, if the request gave it as the other version does."""

    @abstractmethod
    def echo(self, msg_type: str, values: Values, parties: str, owner: str = "", capacity: str = "") -> Echo:
        """What fits in the message. `owner` is the order's member in a drop copy, and otherwise empty."""

    @abstractmethod
    def reject_reasons(self, refusal: Refusal) -> tuple[int, int]:
        """OrdRejReason and CxlRejReason."""

    def read(self, message: Fields) -> Fields:
        """A valid request, in the form that the application reads."""
        return message

    def conform(self, messages: list[tuple[str, str]]) -> list[tuple[str, str]]:
        """Types and bodies as they are to be sent, without any that the dialect lacks."""
        return messages

    def desk(self, outbox: list[tuple[str, str]], wake: Callable[[], None]) -> Desk | None:
        if self.adapts:
            return None
        return Desk(outbox, wake, tuple([self._heading(each) for each in USUAL_EXECUTIONS]), self.capacities)

    def _heading(self, execution: Execution) -> str:
        heading = self._headings.get(execution)
        if heading is None:
            heading = body(self.heading(execution))
            if not (execution.request_id or execution.was):
                self._headings[execution] = heading
        return heading

    def sends(self, msg_type: str) -> bool:
        return msg_type in self.dictionary.messages

    def has(self, msg_type: str, tag: int) -> bool:
        field = self.dictionary.messages[msg_type].body.fields.get(tag)
        return field is not None and field.native

    def allowed(self, msg_type: str, values: Values) -> Values:
        """Those that a member's engine will accept in this message."""
        fields = self.dictionary.messages[msg_type].body.fields
        return {tag: value for tag, value in values.items() if tag in fields and fields[tag].allows(value)}

    def instrument(self, listed: Instrument) -> str:
        return body(Symbol=listed.symbol) + body(self.terms(listed) if isinstance(listed, Contract) else {})

    def execution_report(
        self,
        order: Order,
        directory: Directory,
        execution: Execution,
        details: str,
        owner: str = "",
        route: str = "",
    ) -> str:
        """`details` has the ExecID, time, text and fill. `route` is a request's, in place of the order's."""
        if order.echoed or owner:
            instrument = directory.instrument(order.series)
            own_route, echoed = _echo_order(self, instrument, order.echoed, order.capacity, owner)
            route = route or own_route
        else:
            echoed = f"{tags.Symbol}={order.series}\N{SOH}{self.capacities[order.capacity]}"
        if order.auction:
            details += f"{tags.SecondaryOrderID}={order.auction}\N{SOH}"
        if order.instructions is not None:
            details = _instructions(order.instructions) + details
        return write_report(order, WORD_CODES, route, self._heading(execution) + echoed, details)

    def spread_reports(
        self,
        order: Order,
        directory: Directory,
        execution: Execution,
        details: str,
        legs: Sequence[str] = (),
        owner: str = "",
        route: str = "",
    ) -> list[str]:
        """The spread's own report, then one for each leg that has details in `legs`."""
        own, strategy = own_terms(order), strategy_of(order.series)
        named = body(
            self.allowed("8", {tags.SecurityType: "MLEG"}), SecurityID=own.series, SecurityIDSource=8
        )
        whole = replace(own, series=strategy.root), named + body(MultiLegReportingType=3) + details
        parts = [
            (leg := leg_of(order, at), body(MultiLegReportingType=2) + each + self.leg_fields(leg))
            for at, each in enumerate(legs)
            if each
        ]
        return [
            self.execution_report(each, directory, execution, text, owner, route)
            for each, text in [whole, *parts]
        ]

    def leg_fields(self, leg: Order) -> str:
        """What the member said of the leg, where the version has room for it."""
        given = read_leg_references(leg.echoed, leg.series)
        return (
            body({tags.NoLegs: 1, tags.LegSymbol: leg.series, **given})
            if given and self.has("8", tags.NoLegs)
            else ""
        )

    def rejections(
        self, request: Fields, execution: Execution, capacity: str, details: str, owner: str = ""
    ) -> list[str]:
        """The execution reports of a request that made no order."""
        values = {tags.Symbol: NO_SYMBOL} | to_echo(request.values)
        numbers = request.only(tags.OrderQty, tags.Price, tags.StopPx)
        heading = self.heading(execution)
        fields = {
            tags.OrderID: NO_ID,
            **request.only(tags.ClOrdID),
            tags.OrdStatus: heading.pop(tags.OrdStatus),
        }
        terms = request.only(tags.Side, tags.OrdType, tags.TimeInForce, tags.ExecInst)
        fields |= {tags.Side: UNDISCLOSED} | self.allowed("8", terms)
        fields |= {tag: value for tag, value in numbers.items() if _DECIMAL.fullmatch(value)}
        if request.values[tags.MsgType] in SPREAD_TYPES:
            fields[tags.MultiLegReportingType] = "3"
        route, echoed = self.echo("8", self.expiry(values) | values, write_parties(request), owner, capacity)
        return [route + body(fields, LeavesQty=0, CumQty=0, AvgPx=0) + echoed + body(heading) + details]

    def cancel_reject(self, request: Fields, refusal: Refusal, now: int, order: Order | None) -> str:
        """It echoes what the request said, and otherwise what the order did."""
        values, (kept, parties) = request.values, read_echoed(order.echoed if order else "")
        fields = body(
            OrderID=order.id if order else NO_ID,
            ClOrdID=values[tags.ClOrdID],
            OrigClOrdID=values.get(tags.OrigClOrdID) or (order.client_id if order else NO_ID),
            OrdStatus=ORDER_STATUS[order.state] if order else REJECTED,
            TransactTime=format_timestamp(now),
            CxlRejResponseTo=1 if values[tags.MsgType] == "F" else 2,
            CxlRejReason=self.reject_reasons(refusal)[1],
            Text=refusal.text,
        )
        _, echoed = self.echo("9", kept | to_echo(values), write_parties(request) or parties)
        return (return_route(values) or return_route(kept)) + fields + echoed

    def translate(self, msg_type: str, text: str) -> str | None:
        """A recorded body, for a member that has changed version; None if it cannot be said in this one.

        Without this, a fill that came while the member was away would fail its engine's validation.
        """
        if not self.sends(msg_type):
            return None
        fields, layout = list(split_fields(text, {})), self.dictionary.messages[msg_type].body
        if msg_type == "8":
            changes = self.translate_heading(dict(fields))
            fields = [(tag, value) for tag, value in fields if tag not in changes] + list(changes.items())
        known = layout.every_field
        kept = [(t, v) for t, v in fields if t in ROUTING_TAGS or (t in known and known[t].allows(v))]
        present = {tag for tag, _ in kept}
        has_entries = all(group.first in present for tag, group in layout.groups.items() if tag in present)
        if not has_entries or not present.issuperset(layout.required):
            return None
        return "".join([f"{tag}={value}\N{SOH}" for tag, value in kept])


@lru_cache(16_384)
def _echo_order(dialect: Dialect, listed: Instrument, echoed: str, capacity: str, owner: str) -> Echo:
    """A series that the member named by its terms is reported by its terms."""
    values, parties = read_echoed(echoed)
    symbol = values.setdefault(tags.Symbol, listed.symbol)
    by_root = symbol != listed.symbol and parse_osi(symbol) is None
    if by_root and tags.SecurityID not in values:
        values |= {tags.SecurityID: listed.symbol, tags.SecurityIDSource: EXCHANGE_SYMBOL}
    if isinstance(listed, Contract) and (by_root or not TERM_TAGS.isdisjoint(values)):
        terms = dialect.terms(listed)
        values |= {tag: value for tag, value in terms.items() if tag != tags.CFICode or tag not in values}
    return dialect.echo("8", values, parties, owner, capacity)


@lru_cache(4_096)
def _instructions(asked: Instructions) -> str:
    """Those that a standard report has room for."""
    posting = {"": "", "cancel": "6", "reprice": "6 1"}[asked.post_only]
    return body(
        StopPx=None if asked.stop_price is None else price_text(asked.stop_price),
        MaxFloor=asked.show,
        ExpireDate=asked.expire_date.replace("-", ""),
        ExecInst="G" if asked.all_or_none else posting,
    )
