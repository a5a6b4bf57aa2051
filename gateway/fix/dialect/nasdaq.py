"""FIX as Nasdaq's ISE speaks it. Requests are read into our own form, and answers cut to fit its layouts."""

from collections.abc import Sequence
from typing import Final

from exchange.directory import Directory
from exchange.instruments import Contract, strategy_of
from exchange.order import Order
from exchange.spreads.terms import leg_of
from exchange.terms import BD, CUSTOMER, FIRM, MM
from gateway.fix.dialect.base import Execution
from gateway.fix.dialect.echo import read_echoed, read_leg_references
from gateway.fix.dialect.standard import Fix42, strike_text
from gateway.fix.dialect.table import NASDAQ
from gateway.fix.dialect.values import body, tags_named
from gateway.fix.fields import Fields, Values
from pimex._wire import nasdaq, tags
from pimex._wire.framing import split_fields

_CAPACITIES: Final = {CUSTOMER: "0", FIRM: "1", BD: "2", MM: "5"}
_LIQUIDITY: Final = {1: "1", 2: "2", 3: "10"}  # by LastLiquidityInd: added, removed and routed
_CORRECTED: Final = "2"  # an ExecTransType that the dialect lacks
_EXPIRED, _DONE_FOR_DAY = "C", "3"
_NEVER_SENT: Final = tags_named("ResetSeqNumFlag")
# They ask for what is so here anyway.
_NEEDLESS: Final = {
    tags.TargetStrategy: ("DNR", "FIND", "SRCH"),
    tags.DisplayWhen: ("2",),
    tags.PriceProtectionScope: ("1",),
}
# For a required field that there is no value for, as in the refusal of an order that named no option.
_FILLERS: Final = {
    **dict.fromkeys(tags_named("AvgPx LastPx LastQty OrderQty PutOrCall StrikePrice CustomerOrFirm"), "0"),
    **dict.fromkeys(tags_named("BusinessRejectReason RefSeqNum"), "0"),
    tags.Side: "1",
    tags.PositionEffect: "O",
    tags.SecurityType: "OPT",
    tags.MaturityDate: "19700101",
}
_LEG_TERMS: Final = {
    tags.LegRefID: tags.LegRefID,
    tags.LegSymbol: tags.Symbol,
    tags.LegMaturityDate: tags.MaturityDate,
    tags.LegStrikePrice: tags.StrikePrice,
    tags.LegSide: tags.Side,
    tags.LegPositionEffect: tags.PositionEffect,
}


class Nasdaq(Fix42):
    """A report is written as in FIX 4.2, then given more fields. Of two with one tag, the last is kept."""

    adapts = True

    def __init__(self) -> None:
        super().__init__(NASDAQ)

    # In

    def read(self, message: Fields) -> Fields:
        values = {tag: text for tag, text in message.values.items() if text not in _NEEDLESS.get(tag, ())}
        if tags.AuctionID in values:  # a response repeats its auction's type
            values.pop(tags.AuctionMechanism, None)
        sides = message.group(tags.NoSides)
        if not sides:
            return Fields(values, message.groups)
        first = sides[0].values.get(tags.Side, "1")
        implied = [first, *("2" if first == "1" else "1" for _ in sides[1:])]
        sides = [
            Fields({tags.Side: side} | each.values, {}) for side, each in zip(implied, sides, strict=True)
        ]
        return Fields(values, message.groups | {tags.NoSides: sides})

    # Out

    def conform(self, messages: list[tuple[str, str]]) -> list[tuple[str, str]]:
        return [
            (msg_type, self._fit(msg_type, each))
            for msg_type, text in messages
            if msg_type in self.dictionary.messages
            for each in _without_corrections(dict(split_fields(text, {})))
        ]

    def _fit(self, msg_type: str, values: Values) -> str:
        layout = self.dictionary.messages[msg_type].body
        values |= {
            tag: _DONE_FOR_DAY for tag in (tags.ExecType, tags.OrdStatus) if values.get(tag) == _EXPIRED
        }
        fitting = self.allowed(msg_type, values)
        fitting = {tag: _FILLERS[tag] for tag in layout.required if tag in _FILLERS} | fitting
        return body({tag: fitting.get(tag) for tag in layout.fields if tag not in _NEVER_SENT})

    def heading(self, execution: Execution) -> Values:
        liquidity = _LIQUIDITY.get(execution.liquidity or 0, "")
        return super().heading(execution) | {
            tags.LiquidityIndicator: liquidity,
            tags.PrevClosePx: execution.was,
        }

    def execution_report(
        self,
        order: Order,
        directory: Directory,
        execution: Execution,
        details: str,
        owner: str = "",
        route: str = "",
    ) -> str:
        given, asked = read_echoed(order.echoed)[0], order.instructions
        listed = directory.instrument(order.series)
        own = body(
            _terms(listed) if isinstance(listed, Contract) else {tags.SecurityType: "CS"},
            CustomerOrFirm=given.get(tags.CustomerOrFirm)
            or ("4" if order.away_maker else _CAPACITIES[order.capacity]),
            CrossID=given.get(tags.CrossID),
            AuctionID=nasdaq.short_id(order.auction) or None,
            ExecInst="f" if order.sweeps else None,
            PriceProtectionScope=2 if asked and asked.no_trade_through else None,
        )
        return super().execution_report(order, directory, execution, "", owner, route) + own + details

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
        """Only the legs', whatever has happened."""
        reports = []
        for at, each in enumerate(legs or _for_each_leg(details, len(strategy_of(order.series).legs))):
            leg = leg_of(order, at)
            given = read_leg_references(leg.echoed, leg.series)
            named = body(
                SecurityType="MLEG",
                MultiLegReportingType=2,
                LegRefID=given.get(tags.LegRefID, at + 1),
                PositionEffect=given.get(tags.LegPositionEffect),
            )
            if each:
                reports.append(self.execution_report(leg, directory, execution, each + named, owner, route))
        return reports

    def rejections(
        self, request: Fields, execution: Execution, capacity: str, details: str, owner: str = ""
    ) -> list[str]:
        said = request.only(tags.MaturityDate, tags.CustomerOrFirm, tags.CrossID)
        whole = super().rejections(request, execution, capacity, "", owner)[0] + body(said)
        legs, sells = request.group(tags.NoLegs), request.values.get(tags.Side) == "2"
        if not legs:
            return [whole + details]
        stamps = _for_each_leg(details, len(legs))
        return [
            whole + each + body(_refused_leg(leg.values, sells))
            for leg, each in zip(legs, stamps, strict=True)
        ]


def _terms(contract: Contract) -> Values:
    return {
        tags.Symbol: contract.root,
        tags.SecurityType: "OPT",
        tags.MaturityDate: f"{contract.expiry:%Y%m%d}",
        tags.PutOrCall: "1" if contract.right == "C" else "0",
        tags.StrikePrice: strike_text(contract),
    }


def _refused_leg(leg: Values, sells: bool) -> Values:
    values = {tag: leg[given] for given, tag in _LEG_TERMS.items() if given in leg}
    if sells:
        values[tags.Side] = "2" if values.get(tags.Side) == "1" else "1"
    call = "1" if leg.get(tags.LegCFICode, "").startswith("OC") else "0"
    return values | {tags.PutOrCall: call, tags.SecurityType: "MLEG", tags.MultiLegReportingType: "2"}


def _for_each_leg(details: str, count: int) -> list[str]:
    """Each with an ExecID of its own."""
    exec_id = dict(split_fields(details, {}))[tags.ExecID]
    return [details + body(ExecID=f"{exec_id}.{number}") for number in range(1, count + 1)]


def _without_corrections(report: Values) -> list[Values]:
    """A new price is told as a bust of the fill, and then a new fill."""
    if report.get(tags.ExecTransType) != _CORRECTED:
        return [report]
    before = int(report[tags.CumQty]) - int(report[tags.LastQty])
    bust = {tags.ExecTransType: "1", tags.LastPx: report[tags.PrevClosePx], tags.CumQty: str(before)}
    return [report | bust, report | {tags.ExecTransType: "0", tags.ExecID: report[tags.ExecID] + "R"}]
