"""Members' orders, cancels, replaces and crosses: the checks that hold under every rulebook."""

from bisect import bisect_right
from contextlib import suppress
from operator import attrgetter
from typing import Final

from msgspec.structs import replace

from exchange import commands, terms
from exchange.account import Account, OrderIndex
from exchange.backlog import Cancelling
from exchange.directory import Directory
from exchange.events import MassCancelled, Triggered
from exchange.instructions import NONE, check_taken, given, updated
from exchange.instruments import is_strategy
from exchange.ledger import Ledger
from exchange.opening import await_opening
from exchange.order import Order, implied_type
from exchange.order_types import check_combination, check_stop
from exchange.prices import format_price
from exchange.rulebook import Rulebook
from exchange.series import Series, oldest_first
from exchange.spreads.terms import own_terms
from exchange.terms import Refusal

_Request = commands.NewOrder | commands.Replace | commands.Cross
_id: Final = attrgetter("id")


class OrderHandler:
    def __init__(self, ledger: Ledger, directory: Directory) -> None:
        self._ledger = ledger
        self._directory = directory

    def trader(self, member: str) -> Account:
        """The account of a member that may add interest."""
        ledger = self._ledger
        account = ledger.accounts.get(member) or ledger.account(member)
        if account.role == terms.DROP_COPY:
            raise Refusal("not-allowed", "a drop-copy member may not trade")
        if member in ledger.killed.rows:
            raise Refusal("not-allowed", "the operator has engaged this member's kill switch")
        return account

    def new_order(self, request: commands.NewOrder) -> None:
        ledger, account = self._ledger, self.trader(request.member)
        account.check_unused(request.client_id)
        series = self._directory.series.get(request.series)
        if series is None:
            series, request = self._directory.strategies.for_order(request)
        series.catch_up()
        order_id = ledger.next_id()
        price, quantity, asked = request.price or 0, request.quantity, request.instructions
        order_type = request.order_type or (terms.LIMIT if price else terms.MARKET)
        order = Order(
            order_id,
            account.id,
            request.client_id,
            series.symbol,
            request.side,
            price,
            quantity,
            quantity,
            request.capacity,
            request.tif,
            terms.ORDER,
            ledger.now,
            order_id,
            order_type=order_type,
        )
        order.echoed, order.away_maker, order.instructions = request.echoed, request.away_maker, asked
        _check_terms(account, series, order, request)
        rules = self._directory.rules_of(series)
        if request.auction is not None:
            if request.block:
                raise Refusal("rule", "an order cannot be both a block order and a response")
            order.kind, order.auction = terms.RESPONSE, request.auction
            rules.respond(series, order)
        elif request.block:
            self._cross(series, "block", order, [])
        else:
            waits = order_type != terms.LIMIT and order_type in terms.STOPS
            self._check_for_book(rules, series, order, waits)
            if asked is not None and asked.expose:
                self._cross(series, "exposure", order, [])
            else:
                series.accept(order)
                _enter(series, order, waits)
        series.publish()

    def cross(self, request: commands.Cross) -> None:
        ledger, account = self._ledger, self.trader(request.member)
        if not 2 <= len(request.sides) <= terms.MAX_CROSS_PARTIES + 1:
            raise Refusal(
                "rule", f"a cross has an agency side and 1 to {terms.MAX_CROSS_PARTIES} counter-side parties"
            )
        for side in request.sides:
            account.check_unused(side.client_id)
        if len({side.client_id for side in request.sides}) < len(request.sides):
            raise Refusal("duplicate", "each side of a cross needs its own ClOrdID")
        series = self._directory.series.get(request.series)
        if series is None:
            series, request = self._directory.strategies.for_cross(request)
        series.catch_up()
        orders, price = [], request.price or 0
        for side in request.sides:
            number = ledger.next_id()
            fields = (series.symbol, side.side, price, side.quantity, side.quantity, side.capacity)
            order = Order(
                number, account.id, side.client_id, *fields, terms.DAY, terms.COUNTER_SIDE, ledger.now, number
            )
            order.echoed, order.away_maker, order.party = side.echoed, side.away_maker, side.party
            order.order_type = request.order_type or order.order_type
            order.instructions = request.instructions
            _check_terms(account, series, order, request)
            orders.append(order)
        agency, *counter_side = orders
        if any(party.side == agency.side for party in counter_side):
            raise Refusal("rule", "the counter-side must be opposite the agency order, which comes first")
        if sum(party.quantity for party in counter_side) != agency.quantity:
            raise Refusal("size", "the counter-side must be for the same size as the agency order")
        self._cross(series, request.mechanism, agency, counter_side)
        series.publish()

    def cancel(self, request: commands.Cancel) -> None:
        account = self._ledger.account(request.member)
        order = self._target(account, request)
        series = self._directory.book(order.series)
        self._directory.rules_of(series).cancel(series, order, "cancelled by the member", request.client_id)
        account.use(request.client_id, order)
        series.publish()

    def replace(self, request: commands.Replace) -> None:
        account = self.trader(request.member)
        order = self._target(account, request)
        series = self._directory.book(order.series)
        if is_strategy(order.series):
            request = self._directory.strategies.for_replace(order, request)
        if request.capacity not in (None, order.capacity) or request.tif not in (None, order.tif):
            raise Refusal("rule", "a replace cannot change capacity or time in force")
        if request.auction is not None and (request.auction != order.auction or not order.auction):
            raise Refusal("rule", "a replace cannot move an order into or between auctions")
        rules, new = self._directory.rules_of(series), order.__copy__()
        new.client_id, new.quantity = request.client_id, request.quantity
        new.leaves = request.quantity - order.spent
        new.price, new.order_type = request.price or 0, request.order_type or implied_type(request.price)
        if request.instructions is not None or order.instructions is not None:
            _carry_instructions(order, new, request)
        new.echoed = order.echoed if request.echoed is None else request.echoed
        _check_terms(account, series, new, request)
        if order.location == terms.AUCTION:
            if new.leaves <= 0:
                raise Refusal("size", f"the new size must be above the {order.spent} already filled")
            rules.change_in_auction(series, order, new)
        else:
            waits = new.order_type in terms.STOPS and not _stays_triggered(order, new)
            if new.leaves > 0:
                self._check_for_book(rules, series, new, waits)
            if series.amend(order, new):
                _enter(series, order, waits)
        series.publish()

    def trigger(self, order: Order) -> None:
        """A stop order enters as new."""
        series = self._directory.book(order.series)
        series.catch_up()
        if not order.leaves:
            return
        collars = self._directory.rules_of(series).collars
        series.renew(order)
        self._ledger.events.append(Triggered(self._ledger.now, order.__copy__()))
        try:
            if collars is not None:
                collars.check(series, order)
        except Refusal as refusal:
            series.cancel(order, refusal.text)
        else:
            _enter(series, order, False)
        series.publish()

    def mass_cancel(self, request: commands.MassCancel) -> None:
        ledger, directory = self._ledger, self._directory
        account = ledger.account(request.member)
        if account.role == terms.DROP_COPY:
            raise Refusal("not-allowed", "a drop-copy member may not cancel")
        account.check_unused(request.client_id)
        if request.option_class is not None:
            directory.find_class(request.option_class)
        if request.series is not None:
            directory.find_series(request.series)
        account.use(request.client_id)
        scope = (request.option_class, request.series, request.side)
        job = Cancelling(account.id, "mass cancel", ledger.counters.order, *scope, request.client_id)
        at, count = len(ledger.events), self._cancel_many(job)
        if count is not None:
            ledger.events.insert(at, MassCancelled(ledger.now, request.member, request.client_id, count))

    def cancel_all(self, member: str, reason: str, at_once: bool = False) -> None:
        self._cancel_many(Cancelling(member, reason, self._ledger.counters.order), at_once)

    def _cancel_many(self, job: Cancelling, at_once: bool = False) -> int | None:
        """Returns how many were cancelled, or None if that is left to the backlog."""
        orders = self._covered_by(job)
        if not at_once and self._ledger.backlog.too_long(len(orders)):
            self._ledger.backlog.add_cancelling(job)
            return None
        for order in sorted(orders, key=oldest_first):
            self.cancel_if_allowed(order, job.reason)
        return sum(not order.leaves for order in orders)

    def _covered_by(self, job: Cancelling) -> list[Order]:
        account = self._ledger.accounts[job.member]
        if (job.option_class, job.series, job.side) == (None, None, None):
            return list(account.live.values())
        if account.index is None:
            account.index = OrderIndex(account.live.values(), self._directory.class_of)
        if job.side is None or not self._directory.strategies.books:
            return account.index.find(job.option_class, job.series, job.side)
        found = account.index.find(job.option_class, job.series, None)
        return [order for order in found if own_terms(order).side == job.side]

    def left_for(self, job: Cancelling) -> list[Order]:
        """The orders that a job has yet to reach, last first."""
        orders = sorted(self._covered_by(job), key=_id)
        first, end = bisect_right(orders, job.reached, key=_id), bisect_right(orders, job.last, key=_id)
        return orders[first:end][::-1]

    def cancel_if_allowed(self, order: Order, reason: str) -> bool:
        """A member may not cancel some orders, such as interest in a PIM."""
        series = self._directory.book(order.series)
        series.catch_up()
        if not order.leaves:
            return False
        with suppress(Refusal):
            self._directory.rules_of(series).cancel(series, order, reason)
            series.publish_later()
        return not order.leaves

    def _target(self, account: Account, request: commands.Cancel | commands.Replace) -> Order:
        account.check_unused(request.client_id)
        order = account.find(request.original_id)
        if order is None:
            latest = account.trace(request.original_id)
            replaced = f": it was replaced, and the latest is {latest.client_id}" if latest else ""
            raise Refusal("unknown-order", f"no order has ClOrdID {request.original_id[:128]}{replaced}")
        if order.leaves:
            self._directory.book(order.series).catch_up()
        if not order.leaves:
            raise Refusal("too-late", f"the order is already {order.state}")
        if is_strategy(order.series):
            if not self._directory.strategies.names(order, request.series, request.side):
                raise Refusal("rule", "legs and side must be those of the spread")
        elif request.series not in (None, order.series) or request.side not in (None, order.side):
            raise Refusal("rule", "series and side must be those of the order")
        return order

    def _check_for_book(self, rules: Rulebook, series: Series, order: Order, waits: bool) -> None:
        """`waits` is true of a stop order that has yet to be triggered."""
        if series.status != terms.OPEN:
            if series.status == terms.CLOSED or order.tif in terms.AT_ONCE:
                raise self._directory.not_open(series)
        elif rules.collars is not None and not waits:
            rules.collars.check(series, order)
        if order.instructions is not None or order.tif in (terms.GTD, terms.OPG):
            check_combination(series, order, rules.quoters())
            if waits:
                check_stop(series, order)
        rules.check_order(series, order)

    def _cross(self, series: Series, mechanism: str, agency: Order, counter_side: list[Order]) -> None:
        if series.status != terms.OPEN:
            raise self._directory.not_open(series)
        if mechanism == "block" and agency.tif in (terms.GTD, terms.OPG):
            raise Refusal("rule", f"a block order lasts as long as its auction, and cannot be {agency.tif}")
        agency.kind = terms.AGENCY
        self._directory.rules_of(series).cross(series, mechanism, agency, counter_side)


def _check_terms(account: Account, series: Series, order: Order, request: _Request) -> None:
    if not 0 < order.quantity <= terms.MAX_QUANTITY:
        raise Refusal("size", f"quantity must be from 1 to {terms.MAX_QUANTITY}")
    if not 0 < order.price <= terms.MAX_PRICE and order.limit is not None:
        lowest = -terms.MAX_PRICE if is_strategy(series.symbol) else 1
        if not lowest <= order.price <= terms.MAX_PRICE:
            raise Refusal(
                "price", f"price must be from {format_price(lowest)} to {format_price(terms.MAX_PRICE)}"
            )
    if request.order_type or request.instructions is not None or order.tif in (terms.GTD, terms.OPG):
        _check_stated(order, request, series.rules.name)
    if order.capacity == terms.MM and account.role == terms.EAM:
        raise Refusal(
            "not-allowed", "an Electronic Access Member cannot send market maker capacity (Rule 717(g))"
        )
    if len(account.live) >= account.max_live_orders and type(request) is not commands.Replace:
        raise Refusal("size", f"the member is at its max_live_orders of {account.max_live_orders}")


def _check_stated(order: Order, request: _Request, rulebook: str) -> None:
    is_stop = order.order_type in terms.STOPS
    if is_stop:
        check_taken("stop_price", rulebook)
    if order.tif in (terms.GTD, terms.OPG):
        check_taken(order.tif, rulebook)
    for key in given(request.instructions):
        check_taken(key, rulebook)
    if request.order_type and request.price != order.limit:
        raise Refusal("price", "a limit or stop-limit order needs a price, and no other may have one")
    if is_stop != ((order.instructions or NONE).stop_price is not None):
        raise Refusal("price", "a stop or stop-limit order needs a stop price, and no other may have one")


def _carry_instructions(order: Order, new: Order, request: commands.Replace) -> None:
    """A replace that states no type leaves a stop order one; one that states another drops its stop price."""
    kept = order.instructions or NONE
    if not request.order_type and order.order_type in terms.STOPS:
        new.order_type = terms.STOP if new.limit is None else terms.STOP_LIMIT
    if new.order_type not in terms.STOPS:
        kept = replace(kept, stop_price=None)
    new.instructions = updated(kept, request.instructions)
    if (new.instructions or NONE).post_only and not kept.post_only:
        raise Refusal("rule", "a replace cannot make an order post-only")


def _stays_triggered(order: Order, new: Order) -> bool:
    """A triggered stop order waits again only if it is given another stop price."""
    same_stop = (order.instructions or NONE).stop_price == (new.instructions or NONE).stop_price
    return same_stop and order.location != terms.UNTRIGGERED


def _enter(series: Series, order: Order, waits: bool) -> None:
    if waits:
        series.park(order, terms.UNTRIGGERED)
    elif series.status == terms.OPEN:
        series.rules.enter(series, order)
    else:
        await_opening(series, order)
