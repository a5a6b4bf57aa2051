"""Resting spreads trade once a command has made that possible: with each other, or by legging in."""

from heapq import heappop, heappush

from exchange import terms
from exchange.order import Order
from exchange.series import oldest_first
from exchange.spreads.book import SpreadBook
from exchange.spreads.plan import Planner, Step
from exchange.spreads.rules import carry_out
from exchange.spreads.strategies import Strategies
from exchange.spreads.terms import turn_of
from exchange.terms import Side

_Move = tuple[Order, list[Step]]


class RestingSpreads:
    def __init__(self, strategies: Strategies) -> None:
        self._strategies = strategies
        self._ledger = strategies.ledger
        # A heap of strategies, by the age of the order that can trade.
        self._ready: list[tuple[int, str]] = []

    def advance(self) -> bool:
        """Lets the oldest that can trade do so. False once none can, and every strategy is watched again."""
        ledger, ready = self._ledger, self._ready
        if not ledger.stirred and not ready:
            return False
        stirred, ledger.stirred = ledger.stirred, {}
        for symbol in sorted(stirred):
            if move := self._review(symbol):
                heappush(ready, (move[0].priority, symbol))
        while ready:
            priority, symbol = heappop(ready)
            move = self._review(symbol)
            if move and move[0].priority != priority:
                heappush(ready, (move[0].priority, symbol))
            elif move:
                book = self._strategies.books[symbol]
                carry_out(book, *move)
                book.publish()
                return True
        return bool(ledger.stirred or ledger.unpublished or ledger.triggered)

    def _review(self, symbol: str) -> _Move | None:
        book = self._strategies.books.get(symbol)
        if book is None:
            return None
        book.catch_up()
        if symbol in self._ledger.unpublished:  # and so it will be stirred again
            return None
        if book.is_empty():
            self._strategies.forget(book)
            return None
        move = _next_move(book) if book.status == terms.OPEN else None
        if move is None:
            book.watch_legs()
        return move


def _next_move(book: SpreadBook) -> _Move | None:
    """Of two that cross, the newer is taken as incoming. Otherwise the first that can leg in."""
    bids, asks = _firsts(book, terms.BUY), _firsts(book, terms.SELL)
    crossing = [max(bid, ask, key=oldest_first) for bid in bids for ask in asks if bid.price >= ask.price]
    if move := _first_move(book, crossing):
        return move
    if book.rules.settings.prevent_self_trade:  # the first may be held back by its member's own quotes
        bids, asks = _within_reach(book, terms.BUY), _within_reach(book, terms.SELL)
    moves = [move for orders in (bids, asks) if (move := _first_move(book, orders))]
    return min(moves, key=lambda move: move[0].priority, default=None)


def _first_move(book: SpreadBook, orders: list[Order]) -> _Move | None:
    for order in orders:
        if steps := list(Planner(book, order).steps()):
            return order, steps
    return None


def _within_reach(book: SpreadBook, side: Side) -> list[Order]:
    """Of the implied price, best first."""
    implied = book.implied(terms.OPPOSITE[side])[0]
    levels = () if implied is None else book.own(side).within(implied)
    return [order for level in levels for order in sorted(level.orders(), key=oldest_first)]


def _firsts(book: SpreadBook, side: Side) -> list[Order]:
    """The best order; and if it may not trade through away markets, the best that may."""
    found: list[Order] = []
    for level in book.own(side).levels():
        fronts = sorted(
            (next(iter(queue.orders.values())) for queue in level.queues.values()), key=oldest_first
        )
        for order in fronts:
            if order.tier == turn_of(False):
                return [*found, order]
            found = found or [order]
    return found
