"""Our two dialects, whose reports keep to the standards of FIX 4.2 and FIX 4.4."""

from functools import cache
from typing import Final

from mypy_extensions import mypyc_attr

from exchange.instruments import Contract
from exchange.terms import BD, CUSTOMER, FIRM, MM, Refusal
from gateway.fix.dialect.base import Dialect, Echo, Execution
from gateway.fix.dialect.codes import CODES
from gateway.fix.dialect.echo import party_fields, party_group
from gateway.fix.dialect.values import body
from gateway.fix.fields import Values
from gateway.fix.routing import return_route
from pimex._wire import tags
from pimex._wire.framing import FIX42, FIX44

_TRANSACTIONS: Final = {"H": "1", "G": "2", "I": "3"}  # 4.4's ExecType, and 4.2's ExecTransType for it
_KINDS: Final = {transaction: kind for kind, transaction in _TRANSACTIONS.items()}


@cache
def dialect(version: str) -> Dialect:
    return Fix42() if version == FIX42 else Fix44()


@mypyc_attr(allow_interpreted_subclasses=True)
class Fix42(Dialect):
    def __init__(self, table: str = FIX42) -> None:
        codes = {CUSTOMER: "A", FIRM: "P", BD: "W", MM: "S"}
        capacities = {each: body(Rule80A=code) for each, code in codes.items()}
        super().__init__(table, capacities, pre_open_status=14)

    def heading(self, execution: Execution) -> Values:
        """A status report, bust or adjustment is told by ExecTransType, and a fill by its OrdStatus."""
        kind, status = execution.exec_type, execution.order_status
        fields = {tags.ExecTransType: _TRANSACTIONS.get(kind, "0")}
        fields[tags.ExecType] = status if kind == "F" or kind in _TRANSACTIONS else kind
        fields[tags.OrdStatus] = "5" if (kind, status) == ("5", "0") else status  # 5 is "replaced"
        return fields if kind in ("F", "G", "H") else fields | {tags.LastQty: "0", tags.LastPx: "0"}

    def translate_heading(self, report: Values) -> Values:
        heading = self.heading(Execution(report.get(tags.ExecType, ""), report.get(tags.OrdStatus, "")))
        return {tag: value for tag, value in heading.items() if tag != tags.OrdStatus}

    def terms(self, contract: Contract) -> Values:
        expiry, call = contract.expiry, "1" if contract.right == "C" else "0"
        day = {tags.MaturityMonthYear: f"{expiry:%Y%m}", tags.MaturityDay: str(expiry.day)}
        return {
            tags.SecurityType: "OPT",
            **day,
            tags.PutOrCall: call,
            tags.StrikePrice: strike_text(contract),
        }

    def expiry(self, request: Values) -> Values:
        day = request.get(tags.MaturityDate)
        return {tags.MaturityMonthYear: day[:6], tags.MaturityDay: day[6:]} if day else {}

    def echo(self, msg_type: str, values: Values, parties: str, owner: str = "", capacity: str = "") -> Echo:
        if owner:
            # If the member has used ClientID itself, the copy is sent on the member's behalf.
            values = values | {tags.DeliverToCompID if tags.ClientID in values else tags.ClientID: owner}
        if tags.CrossID in values and msg_type == "8":
            values = values | {tags.ListID: values[tags.CrossID]}  # with no CrossID, this ties the sides
        fields = self.allowed(msg_type, party_fields(parties) | values)
        implied = self.capacities[capacity] if capacity and tags.Rule80A not in fields else ""
        return return_route(values), body(fields) + implied

    def reject_reasons(self, refusal: Refusal) -> tuple[int, int]:
        return CODES[refusal.code].order_42, CODES[refusal.code].cancel_42


class Fix44(Dialect):
    def __init__(self) -> None:
        codes = {CUSTOMER: "A", FIRM: "P", BD: "W"}
        capacities = {each: body(OrderCapacity=code) for each, code in codes.items()}
        capacities[MM] = body(OrderCapacity="P", OrderRestrictions=5)
        super().__init__(FIX44, capacities, pre_open_status=21)

    def heading(self, execution: Execution) -> Values:
        kind, status, liquidity, request_id, _ = execution
        extra = {tags.LastLiquidityInd: str(liquidity or ""), tags.OrdStatusReqID: request_id}
        return {tags.ExecType: kind, tags.OrdStatus: status} | extra

    def translate_heading(self, report: Values) -> Values:
        kind = report.get(tags.ExecType, "")
        kind = _KINDS.get(report.get(tags.ExecTransType, "")) or ("F" if kind in ("1", "2") else kind)
        changes = {tags.ExecType: kind}
        if report.get(tags.OrdStatus) == "5":  # "replaced" is not a status here
            changes[tags.OrdStatus] = "0" if report.get(tags.CumQty, "0") == "0" else "1"
        return changes

    def terms(self, contract: Contract) -> Values:
        kind = {tags.CFICode: f"O{contract.right}XXXX", tags.SecurityType: "OPT"}
        return kind | {
            tags.MaturityDate: f"{contract.expiry:%Y%m%d}",
            tags.StrikePrice: strike_text(contract),
        }

    def expiry(self, request: Values) -> Values:
        month, day = request.get(tags.MaturityMonthYear, ""), request.get(tags.MaturityDay)
        return {tags.MaturityDate: month + day.zfill(2)} if day and len(month) == 6 else {}

    def echo(self, msg_type: str, values: Values, parties: str, owner: str = "", capacity: str = "") -> Echo:
        fields = self.allowed(msg_type, values)
        text = body(fields)
        if self.has(msg_type, tags.NoPartyIDs):
            text += party_group(parties, values, owner) + (body(CopyMsgIndicator="Y") if owner else "")
        implied = self.capacities[capacity] if capacity and tags.OrderCapacity not in fields else ""
        if tags.OrderRestrictions in fields:
            implied = implied.partition(f"{tags.OrderRestrictions}=")[0]
        return return_route(values), text + implied

    def reject_reasons(self, refusal: Refusal) -> tuple[int, int]:
        return CODES[refusal.code].order_44, CODES[refusal.code].cancel_44


def strike_text(contract: Contract) -> str:
    return f"{contract.strike_mills // 1000}.{contract.strike_mills % 1000:03d}".rstrip("0").rstrip(".")
