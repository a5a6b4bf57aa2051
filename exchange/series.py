"""One series: its book, the orders that wait beside it, and the moves that any rulebook makes with them.

Each move keeps the book, the ledger and the events in step. None of them decides anything.
"""

from operator import attrgetter
from typing import ClassVar, Final

from mypy_extensions import mypyc_attr

from exchange import terms
from exchange.book.allocation import Allocation, Share, hidden_claim
from exchange.book.level import Level
from exchange.book.side import BookSide
from exchange.book.stops import Stops
from exchange.book.watch import Watch
from exchange.events import Accepted, Cancelled, Held, Quoted, Replaced, Top, Trade
from exchange.instruments import Contract, parse_instrument
from exchange.ledger import Ledger
from exchange.order import Order
from exchange.prices import reaches
from exchange.settings import Settings
from exchange.terms import Capacity, Kind, Location, Mechanism, Side, Status

_EMPTY: Final = (0, 0, 0, 0)

oldest_first: Final = attrgetter("priority")


@mypyc_attr(allow_interpreted_subclasses=True)
class SeriesRules:
    """All that a series, its opening and its auctions ask of the class's `Rulebook`.

    It is a base class rather than a `Protocol` so that compiled code calls it directly.
    """

    name: ClassVar[str]
    symbol: str
    lead: str
    ledger: Ledger
    settings: Settings

    def tier(self, member: str, capacity: Capacity, kind: Kind) -> str:
        """Names the queue that an order joins at its price."""
        raise NotImplementedError

    def allocate(self, level: Level, quantity: int, entered_for: int) -> list[Share]:
        """Shares `quantity`, at most the level's size, of an order that was entered for `entered_for`."""
        raise NotImplementedError

    def allocate_preferenced(
        self, level: Level, quantity: int, entered_for: int, quote: Order
    ) -> list[Share]:
        """The same, where the order is preferenced to a quote at this price."""
        raise NotImplementedError

    def allocate_hidden(self, allocation: Allocation, claims: list[Order]) -> None:
        """Shares among the hidden size at one price. `claims` are oldest first."""
        allocation.hidden_size(claims)

    def shares_at(
        self, level: Level, quantity: int, entered_for: int, quote: Order | None = None
    ) -> list[Share]:
        """Shares `quantity` among all that is at a price: what is shown, then hidden size."""
        shown = quantity if quantity < level.size else level.size
        if quote is None:
            shares = self.allocate(level, shown, entered_for) if shown else []
        else:
            shares = self.allocate_preferenced(level, shown, entered_for, quote)
        if shown < quantity and level.reserves:
            rest = Allocation(quantity - shown)
            self.allocate_hidden(rest, [hidden_claim(order) for order in level.reserve_orders()])
            shares += [(level.reserves[claim.id], size, reason) for claim, size, reason in rest.shares]
        return shares

    def enter(self, series: "Series", order: Order) -> None:
        """Handles an accepted order in an open series."""
        self.trade_on_book(series, order)

    def enter_quote(self, series: "Series", quote: Order) -> None:
        """Handles a side of a quote that is marketable, here or away. Any other simply rests."""
        self.trade_on_book(series, quote)

    def trade_on_book(self, series: "Series", order: Order) -> None:
        """Trades price by price, within the order's limit and the away markets, and deals with the rest."""
        raise NotImplementedError

    def shielded(self, order: Order) -> str | None:
        """The order's member, if `prevent_self_trade` keeps it off the other side of this order."""
        if not self.settings.prevent_self_trade or order.capacity not in terms.OWN_ACCOUNT:
            return None
        return None if self.ledger.accounts[order.member].role == terms.EAM else order.member

    def before_rest(self, series: "Series", member: str, side: Side, price: int) -> None:
        """An order or a quote is about to rest. Called only in a series where orders have been parked."""

    def on_trade(self, series: "Series", trade: Trade) -> None:
        """Both orders have been filled."""

    def on_unparked(self, series: "Series", order: Order) -> None:
        """An order is leaving `order.location`, for whatever reason."""

    def on_quote_pulled(self, series: "Series", member: str) -> None:
        """The member's quote, if it has one here, is about to be pulled."""

    def before_publish(self, series: "Series") -> None:
        """A command has finished with this series, which is about to publish its best bid and offer."""


class Series:
    __slots__ = (
        "_parked",
        "_spent",
        "_stops",
        "asks",
        "bids",
        "instrument",
        "ledger",
        "position",
        "rules",
        "status",
        "symbol",
        "top",
        "watch",
    )

    def __init__(self, symbol: str, rules: SeriesRules, status: Status) -> None:
        self.symbol = symbol
        self.instrument = parse_instrument(symbol)
        self.rules = rules
        self.ledger: Ledger = rules.ledger
        self.status: Status = status
        self.position = 0  # in the listing
        self.bids = BookSide(terms.BUY)
        self.asks = BookSide(terms.SELL)
        self.top = _EMPTY  # bid, its size, offer, its size, as last published
        self.watch: Watch | None = None  # while it is a leg of any strategy
        self._parked: dict[Location, dict[int, Order]] = {}
        self._stops: Stops | None = None
        self._spent: list[Order] | None = None  # reserve orders that show nothing until `refill`

    # Looking

    @property
    def contract(self) -> Contract | None:
        """The instrument, if it is an option."""
        return self.instrument if isinstance(self.instrument, Contract) else None

    def own(self, side: Side) -> BookSide:
        return self.bids if side == terms.BUY else self.asks

    def facing(self, side: Side) -> BookSide:
        """What an order on `side` would trade with."""
        return self.asks if side == terms.BUY else self.bids

    def marketable(self, order: Order) -> bool:
        facing = self.asks if order.side == terms.BUY else self.bids
        if order.order_type != terms.LIMIT and order.order_type in terms.AT_MARKET:
            return True
        return facing.reached_by(order.price) and (
            order.instructions is None or not order.sweeps or self.locks_book(order)
        )

    def locks_away(self, order: Order) -> bool:
        away = (self.asks if order.side == terms.BUY else self.bids).away
        return away is not None and reaches(order.side, order.limit, away) and not order.sweeps

    def locks_book(self, order: Order) -> bool:
        return reaches(order.side, order.limit, self.facing(order.side).price)

    def limit_of(self, order: Order) -> int | None:
        """The worst price at which the order may trade here: its own, or a better away market's."""
        if self.locks_away(order):
            return self.facing(order.side).away
        return order.price if order.order_type == terms.LIMIT else order.limit

    def tier_of(self, order: Order) -> str:
        return self.rules.tier(order.member, order.capacity, order.kind)

    def has_parked(self) -> bool:
        return any(self._parked.values()) if self._parked else False

    def parked(self, location: Location) -> list[Order]:
        """The orders that wait off the book in this location, oldest first."""
        orders = self._parked.get(location)
        return sorted(orders.values(), key=oldest_first) if orders else []

    def orders(self) -> list[Order]:
        """All that is live here, oldest first."""
        return sorted(self.unsorted_orders(), key=oldest_first)

    def unsorted_orders(self) -> list[Order]:
        found = [order for orders in self._parked.values() for order in orders.values()]
        for side in (self.bids, self.asks):
            for level in side.levels():
                found.extend(level.orders())
        return found

    # Moving

    def catch_up(self) -> None:
        """Comes before anything acts on the series, since the backlog may still owe it something."""
        backlog = self.ledger.backlog
        if backlog.sweeping:
            backlog.catch_up(self.symbol, False)

    def accept(self, order: Order) -> None:
        ledger = self.ledger
        ledger.admit(order)
        ledger.events.append(Accepted(ledger.now, order.__copy__()))

    def can_move_quote(self, member: str, bid: int, ask: int) -> bool:
        """Whether the member has both sides on the book, and they would simply rest at these prices."""
        bids, asks = self.bids, self.asks
        return (
            member in bids.quotes
            and member in asks.quotes
            and self.status == terms.OPEN
            and not (self._parked and self.has_parked())
            and not asks.reached_by(bid)
            and not bids.reached_by(ask)
        )

    def move_quote(self, side: BookSide, member: str, quote_id: str, price: int, size: int) -> None:
        """Ends as withdrawing that side and `rest_quote` would, but uses the same `Order` again."""
        quote = side.quotes[member]
        side.reduce(quote, 0)
        self.ledger.renumber(quote)
        quote.client_id, quote.price = quote_id, price
        quote.quantity = quote.leaves = size
        quote.filled = quote.value = 0
        side.level_at(price).add(quote)

    def rest_quote(self, member: str, quote_id: str, side: Side, price: int, size: int) -> None:
        """`new_quote` and `rest` in one move, for a side that is not marketable."""
        if self._parked:
            self.rules.before_rest(self, member, side, price)
        quote = self.new_quote(
            member, quote_id, side, price, size, terms.BOOK, self.rules.tier(member, terms.MM, terms.QUOTE)
        )
        (self.bids if side == terms.BUY else self.asks).level_at(price).add(quote)

    def new_quote(
        self,
        member: str,
        quote_id: str,
        side: Side,
        price: int,
        size: int,
        location: Location = "",
        tier: str = "",
    ) -> Order:
        """One side of a quote, live but not yet on the book."""
        ledger = self.ledger
        order_id = ledger.next_id()
        quote = Order(
            order_id,
            member,
            quote_id,
            self.symbol,
            side,
            price,
            size,
            size,
            terms.MM,
            terms.DAY,
            terms.QUOTE,
            ledger.now,
            order_id,
            location=location,
            tier=tier,
            order_type=terms.LIMIT,
        )
        ledger.keep(order_id, quote)
        (self.bids if side == terms.BUY else self.asks).quotes[member] = quote
        return quote

    def rest(self, order: Order) -> None:
        """The order must be the newest at its price, or a restart would queue it differently."""
        if self._parked:
            self.rules.before_rest(self, order.member, order.side, order.price)
        self._queue(order)

    def _queue(self, order: Order) -> None:
        if order.instructions is not None:
            _conceal(order)
        order.location = terms.BOOK
        order.tier = self.tier_of(order)
        (self.bids if order.side == terms.BUY else self.asks).level_at(order.price).add(order)
        self.ledger.changed[order.id] = order

    def park(self, order: Order, location: Location) -> None:
        order.location = location
        if location == terms.CALL:
            _conceal(order)
        elif location == terms.UNTRIGGERED:
            if self._stops is None:
                self._stops = Stops()
            self._stops.add(order)
        self._parked.setdefault(location, {})[order.id] = order
        self.ledger.changed[order.id] = order

    def hold(self, order: Order, location: Location, reason: str) -> None:
        """Parks an order for someone to work, and says why."""
        self.park(order, location)
        self.ledger.events.append(Held(self.ledger.now, order.__copy__(), location, reason))

    def detach(self, order: Order) -> None:
        """Takes an order from wherever it waits. The caller then rests, parks, fills or cancels it."""
        location = order.location
        if location == terms.BOOK:
            (self.bids if order.side == terms.BUY else self.asks).reduce(order, 0)
        elif location:
            del self._parked[location][order.id]
            if location == terms.UNTRIGGERED and self._stops is not None:
                self._stops.discard(order)
                if not self._parked[location]:
                    self._stops = None
            self.rules.on_unparked(self, order)
        order.location = terms.NOWHERE

    def renew(self, order: Order) -> None:
        """Detaches an order and makes it the newest."""
        self.detach(order)
        order.priority = self.ledger.next_id()
        order.time, order.hidden = self.ledger.now, 0

    def refill(self) -> None:
        """Each reserve order whose shown part was used up shows more, at the back of its queue."""
        spent, self._spent = self._spent, None
        if spent is None:
            return
        for order in sorted(spent, key=oldest_first):
            location = order.location
            if order.leaves:
                self.renew(order)
                if location == terms.BOOK:
                    self._queue(order)
                else:
                    self.park(order, location)

    def amend(self, order: Order, new: Order) -> bool:
        """Gives it the terms of `new`. Returns True if it was detached, and so must be entered again."""
        original_id, loses_priority = order.client_id, False
        if new.client_id != original_id:
            self.ledger.accounts[order.member].rename(order, new.client_id)
        order.echoed = new.echoed
        same = (new.price, new.order_type, new.instructions) == (
            order.price,
            order.order_type,
            order.instructions,
        )
        spent = order.spent
        leaves = max(0, new.quantity - spent)
        if not leaves or (same and leaves < order.leaves):
            # A size at or below what has traded ends the order: as filled, unless some of that was busted.
            order.quantity = spent + leaves
            if not leaves and order.filled < spent:
                order.ended = "cancelled"
            self.reduce(order, order.leaves - leaves, hidden_first=True)
        else:
            self.renew(order)
            order.price, order.order_type, order.instructions = new.price, new.order_type, new.instructions
            order.quantity, order.leaves, loses_priority = new.quantity, leaves, True
        self.ledger.events.append(Replaced(self.ledger.now, order.__copy__(), original_id))
        return loses_priority

    def reduce(self, order: Order, quantity: int, hidden_first: bool = False) -> None:
        """Lowers what is left of an order, keeping its priority. With nothing left it is finished."""
        left = order.leaves - quantity
        if left > 0:
            hidden = order.hidden
            if hidden:
                if quantity >= order.leaves - hidden > 0 and not hidden_first:
                    if self._spent is None:
                        self._spent = []
                    self._spent.append(order)
                hidden = max(0, hidden - quantity) if hidden_first else min(hidden, left)
            if order.location == terms.BOOK:
                (self.bids if order.side == terms.BUY else self.asks).reduce(order, left, hidden)
            order.leaves, order.hidden = left, hidden
            self.ledger.changed[order.id] = order
            return
        if order.location:
            self.detach(order)
        order.leaves = order.hidden = 0
        if order.kind == terms.QUOTE:
            self.own(order.side).quotes.pop(order.member, None)
        self.ledger.retire(order)

    def fill(self, order: Order, price: int, quantity: int) -> Order:
        """Returns the copy for the event."""
        order.filled += quantity
        order.value += price * quantity
        self.reduce(order, quantity)
        return order.__copy__()

    def trade(
        self, incoming: Order, shares: list[Share], price: int, how: Mechanism, auction: int = 0
    ) -> None:
        ledger = self.ledger
        if shares:
            self.note_trade(price)
        for resting, quantity, reason in shares:
            taker, maker = self.fill(incoming, price, quantity), self.fill(resting, price, quantity)
            trade_id = ledger.next_trade_id()
            trade = Trade(
                ledger.now, trade_id, self.symbol, price, quantity, how, reason, taker, maker, auction
            )
            ledger.events.append(trade)
            self.rules.on_trade(self, trade)

    def note_trade(self, price: int) -> None:
        if self._stops is not None:
            self._stops.note_trade(price)

    def cancel(self, order: Order, reason: str, request_id: str = "", ended: str = "cancelled") -> None:
        """Does nothing to an order that is already finished."""
        if order.leaves:
            order.ended = ended
            self.reduce(order, order.leaves)
            self.ledger.events.append(Cancelled(self.ledger.now, order.__copy__(), reason, request_id))

    def withdraw_quote(self, member: str) -> bool:
        """Removes both sides with no event. Says whether there was one."""
        had_bid = self._withdraw(self.bids, member)
        return self._withdraw(self.asks, member) or had_bid

    def _withdraw(self, side: BookSide, member: str) -> bool:
        quote = side.quotes.pop(member, None)
        if quote is None:
            return False
        if quote.location == terms.BOOK:
            side.reduce(quote, 0)
        else:
            self.detach(quote)
        quote.leaves = 0
        self.ledger.forget(quote.id)
        return True

    def pull_quote(self, member: str) -> None:
        self.rules.on_quote_pulled(self, member)
        if self.withdraw_quote(member):
            self.ledger.events.append(Quoted(self.ledger.now, member, self.symbol, 0, 0, 0, 0))
            self.publish_later()

    def publish_later(self) -> None:
        """Publishes at the end of the command, so that nothing trades with orders still to be cancelled."""
        self.ledger.unpublished[self.symbol] = None

    def publish(self) -> None:
        """Ends a command's work here: lets the rulebook tidy up, then publishes the best bid and offer."""
        if self._spent is not None:
            self.refill()
        self.rules.before_publish(self)
        ledger, stops, top = self.ledger, self._stops, self.best_bid_and_offer()
        if stops is not None and self.status == terms.OPEN:
            stops.trigger(top[0], top[2], ledger.triggered)
        elif stops is not None:
            stops.forget_trades()
        ledger.touched[self.symbol] = None
        if self.watch is not None:
            self.watch.stir(top[0], top[2], ledger.stirred)
        if top != self.top:
            self.top = top
            ledger.events.append(Top(ledger.now, self.symbol, top[0], top[1], top[2], top[3]))

    def best_bid_and_offer(self) -> tuple[int, int, int, int]:
        bid, ask = self.bids.best, self.asks.best
        if bid is None:
            return _EMPTY if ask is None else (0, 0, ask.price, ask.size)
        return (bid.price, bid.size, 0, 0) if ask is None else (bid.price, bid.size, ask.price, ask.size)


def _conceal(order: Order) -> None:
    """Hides all but the shown part of a reserve order that is newly waiting."""
    asked = order.instructions
    if asked is not None and asked.show is not None and not order.hidden:
        order.hidden = max(0, order.leaves - asked.show)
