"""Members' orders, cancels, replaces and crosses: the checks that hold under every rulebook."""

from contextlib import suppress

from exchange import commands
from exchange.account import Account
from exchange.amend import amend, end_at_filled
from exchange.directory import Directory
from exchange.events import MassCancelled
from exchange.ledger import Ledger
from exchange.opening import await_opening
from exchange.order import Order
from exchange.prices import format_price
from exchange.series import Series, oldest_first
from exchange.terms import (
    AGENCY,
    AUCTION,
    CLOSED,
    COUNTER_SIDE,
    DAY,
    DROP_COPY,
    EAM,
    FOK,
    IOC,
    MAX_CROSS_PARTIES,
    MAX_LIVE_ORDERS,
    MAX_PRICE,
    MAX_QUANTITY,
    MM,
    OPEN,
    ORDER,
    RESPONSE,
    Refusal,
)


class OrderHandler:
    def __init__(self, ledger: Ledger, directory: Directory) -> None:
        self._ledger = ledger
        self._directory = directory

    def trader(self, member: str) -> Account:
        """The account of a member that may add interest."""
        account = self._ledger.account(member)
        if account.role == DROP_COPY:
            raise Refusal("not-allowed", "a drop-copy member may not trade")
        if member in self._ledger.killed:
            raise Refusal("not-allowed", "the operator has engaged this member's kill switch")
        return account

    def new_order(self, request: commands.NewOrder) -> None:
        ledger, account = self._ledger, self.trader(request.member)
        account.check_unused(request.client_id)
        series = self._directory.find_series(request.series)
        order_id = ledger.next_id()
        order = Order(
            order_id,
            account.id,
            request.client_id,
            series.symbol,
            request.side,
            (request.price or 0),
            request.quantity,
            request.quantity,
            request.capacity,
            request.tif,
            ORDER,
            ledger.now,
            order_id,
            echoed=request.echoed,
            away_maker=request.away_maker,
        )
        _check_terms(account, order)
        if request.auction is not None:
            if request.block:
                raise Refusal("rule", "an order cannot be both a block order and a response")
            order.kind, order.auction = RESPONSE, request.auction
            series.rules.respond(series, order)
        elif request.block:
            _check_open(series)
            order.kind = AGENCY
            series.rules.cross(series, "block", order, [])
        else:
            _check_for_book(series, order)
            series.accept(order)
            _enter(series, order)
        series.publish()

    def cross(self, request: commands.Cross) -> None:
        ledger, account = self._ledger, self.trader(request.member)
        if not 2 <= len(request.sides) <= MAX_CROSS_PARTIES + 1:
            raise Refusal(
                "rule", f"a cross has an agency side and 1 to {MAX_CROSS_PARTIES} counter-side parties"
            )
        for side in request.sides:
            account.check_unused(side.client_id)
        if len({side.client_id for side in request.sides}) < len(request.sides):
            raise Refusal("duplicate", "each side of a cross needs its own ClOrdID")
        series = self._directory.find_series(request.series)
        orders = []
        for side in request.sides:
            order_id = ledger.next_id()
            terms = (side.side, (request.price or 0), side.quantity, side.quantity, side.capacity)
            order = Order(
                order_id,
                request.member,
                side.client_id,
                series.symbol,
                *terms,
                DAY,
                COUNTER_SIDE,
                ledger.now,
                order_id,
            )
            order.echoed, order.away_maker, order.party = side.echoed, side.away_maker, side.party
            _check_terms(account, order)
            orders.append(order)
        agency, *counter_side = orders
        agency.kind = AGENCY
        if any(party.side == agency.side for party in counter_side):
            raise Refusal("rule", "the counter-side must be opposite the agency order, which comes first")
        if sum(party.quantity for party in counter_side) != agency.quantity:
            raise Refusal("size", "the counter-side must be for the same size as the agency order")
        _check_open(series)
        series.rules.cross(series, request.mechanism, agency, counter_side)
        series.publish()

    def cancel(self, request: commands.Cancel) -> None:
        account = self._ledger.account(request.member)
        order = _target(account, request)
        series = self._directory.series[order.series]
        series.rules.cancel(series, order, "cancelled by the member", request.client_id)
        account.use(request.client_id, order)
        series.publish()

    def replace(self, request: commands.Replace) -> None:
        account = self.trader(request.member)
        order = _target(account, request)
        series = self._directory.series[order.series]
        if request.capacity not in (None, order.capacity) or request.tif not in (None, order.tif):
            raise Refusal("rule", "a replace cannot change capacity or time in force")
        if request.auction is not None and (request.auction != order.auction or not order.auction):
            raise Refusal("rule", "a replace cannot move an order into or between auctions")
        proposed = order.__copy__()
        proposed.price, proposed.quantity = (request.price or 0), request.quantity
        _check_terms(account, proposed)
        echoed = order.echoed
        if request.echoed is not None:
            order.echoed = request.echoed  # ahead of the change, whose events carry it
        try:
            _change(series, order, proposed, request)
        except Refusal:
            order.echoed = echoed
            raise
        series.publish()

    def mass_cancel(self, request: commands.MassCancel) -> None:
        ledger, directory = self._ledger, self._directory
        account = ledger.account(request.member)
        if account.role == DROP_COPY:
            raise Refusal("not-allowed", "a drop-copy member may not cancel")
        account.check_unused(request.client_id)
        rules = None if request.option_class is None else directory.find_class(request.option_class)
        series = None if request.series is None else directory.find_series(request.series)
        orders = [
            order
            for order in account.live.values()
            if request.side in (None, order.side)
            and series in (None, directory.series[order.series])
            and rules in (None, directory.series[order.series].rules)
        ]
        account.use(request.client_id)
        at = len(ledger.events)
        self.cancel_all(orders, "mass cancel")
        count = sum(not order.leaves for order in orders)
        ledger.events.insert(at, MassCancelled(ledger.now, request.member, request.client_id, count))

    def cancel_all(self, orders: list[Order], reason: str) -> None:
        """All that their rules let a member cancel: interest in a PIM stays."""
        for order in sorted(orders, key=oldest_first):
            if order.leaves:
                series = self._directory.series[order.series]
                with suppress(Refusal):
                    series.rules.cancel(series, order, reason)
                    series.publish_later()


def _check_terms(account: Account, order: Order) -> None:
    if not 0 < order.quantity <= MAX_QUANTITY:
        raise Refusal("size", f"quantity must be from 1 to {MAX_QUANTITY}")
    if not 0 <= order.price <= MAX_PRICE:
        raise Refusal("price", f"price must be from 0.01 to {format_price(MAX_PRICE)}")
    if order.capacity == MM and account.role == EAM:
        raise Refusal(
            "not-allowed", "an Electronic Access Member cannot send market maker capacity (Rule 717(g))"
        )
    if len(account.live) >= MAX_LIVE_ORDERS:
        raise Refusal("size", f"a member may have at most {MAX_LIVE_ORDERS} live orders")


def _check_open(series: Series) -> None:
    if series.status != OPEN:
        raise series.rules.directory.not_open(series)


def _check_for_book(series: Series, order: Order) -> None:
    rules = series.rules
    if series.status != OPEN:
        if series.status == CLOSED or order.tif in (IOC, FOK):
            _check_open(series)
    elif rules.collars is not None:
        rules.collars.check(series, order)
    rules.check_order(series, order)


def _change(series: Series, order: Order, proposed: Order, request: commands.Replace) -> None:
    if order.location == AUCTION:
        if request.quantity <= order.filled:
            raise Refusal("size", f"the new size must be above the {order.filled} already filled")
        series.rules.change_in_auction(series, order, request)
    elif request.quantity <= order.filled:
        end_at_filled(series, order, request.client_id)
    else:
        proposed.leaves = request.quantity - order.filled
        _check_for_book(series, proposed)
        if not amend(series, order, request.client_id, (request.price or 0), request.quantity):
            _enter(series, order)


def _enter(series: Series, order: Order) -> None:
    if series.status == OPEN:
        series.rules.enter(series, order)
    else:
        await_opening(series, order)


def _target(account: Account, request: commands.Cancel | commands.Replace) -> Order:
    account.check_unused(request.client_id)
    order = account.find(request.original_id)
    if order is None:
        latest = account.trace(request.original_id)
        replaced = f": it was replaced, and the latest is {latest.client_id}" if latest else ""
        raise Refusal("unknown-order", f"no order has ClOrdID {request.original_id[:128]}{replaced}")
    if not order.leaves:
        raise Refusal("too-late", f"the order is already {order.state}")
    if request.series not in (None, order.series) or request.side not in (None, order.side):
        raise Refusal("rule", "series and side must be those of the order")
    return order
