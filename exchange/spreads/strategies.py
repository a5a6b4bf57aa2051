"""Which strategies may trade, and the books of those that have an order."""

from math import gcd
from typing import Final, Protocol

from msgspec.structs import replace

from exchange import commands, terms
from exchange.instructions import NONE, Instructions, updated
from exchange.instruments import Contract, Strategy, parse_legs, strategy_of
from exchange.order import Order
from exchange.rulebook import ClassDirectory
from exchange.series import Series
from exchange.spreads.book import SpreadBook
from exchange.spreads.rules import SpreadRules
from exchange.spreads.terms import is_reversed, own_terms
from exchange.terms import Refusal

MAX_LEGS: Final = 10
MAX_RATIO: Final = 100
MAX_STRATEGIES: Final = 20_000  # with an order, in one class
_WIDEST_RATIO: Final = 3


class _Listed(ClassDirectory, Protocol):
    def find_series(self, symbol: str) -> Series: ...


class Strategies:
    def __init__(self, directory: _Listed) -> None:
        self.ledger = directory.ledger
        self.books: dict[str, SpreadBook] = {}
        self._directory = directory
        self._rules: dict[str, SpreadRules] = {}  # by class

    def on_leg(self, leg: Series) -> list[SpreadBook]:
        return [self.books[symbol] for symbol in sorted(leg.watch.strategies)] if leg.watch else []

    def add(self, symbol: str) -> SpreadBook:
        strategy = strategy_of(symbol)
        legs = [self._directory.series[contract.symbol] for contract, _ in strategy.legs]
        rules = self._rules_of(legs[0])
        book = self.books[symbol] = SpreadBook(symbol, rules, legs, [ratio for _, ratio in strategy.legs])
        rules.strategies += 1
        return book

    def forget(self, book: SpreadBook) -> None:
        book.forget()
        self._rules_of(book.legs[0]).strategies -= 1
        del self.books[book.symbol]

    def _rules_of(self, leg: Series) -> SpreadRules:
        symbol = leg.rules.symbol
        if symbol not in self._rules:
            self._rules[symbol] = SpreadRules(self._directory.classes[symbol].listing, self._directory)
        return self._rules[symbol]

    # Requests, in their book's terms

    def for_order(self, request: commands.NewOrder) -> tuple[Series, commands.NewOrder]:
        book, reverse = self._open(request.series)
        request = replace(request, series=book.symbol, order_type=_stated(request))
        if reverse:
            side, price = terms.OPPOSITE[request.side], _negated(request.price)
            request = replace(request, side=side, price=price, instructions=_reversed(request.instructions))
        return book, request

    def for_cross(self, request: commands.Cross) -> tuple[Series, commands.Cross]:
        book, reverse = self._open(request.series)
        request = replace(request, series=book.symbol, order_type=_stated(request))
        if reverse:
            sides = tuple(replace(side, side=terms.OPPOSITE[side.side]) for side in request.sides)
            asked = _reversed(request.instructions)
            request = replace(request, sides=sides, price=_negated(request.price), instructions=asked)
        return book, request

    def for_replace(self, order: Order, request: commands.Replace) -> commands.Replace:
        asked = request.instructions
        if is_reversed(order):
            asked = asked and _reversed(asked)
            request = replace(request, price=_negated(request.price))
        if updated(order.instructions, asked) != order.instructions:
            raise Refusal("rule", "a replace changes only a spread's size and price")
        return replace(request, order_type=_stated(request), instructions=None)

    def names(self, order: Order, symbol: str | None, side: terms.Side | None) -> bool:
        """Whether these are the order's, as its member put them. Its class will do for its legs."""
        named = (order.series, is_reversed(order))
        if symbol is not None and symbol != self.books[order.series].rules.symbol:
            named = self.identify(symbol)
        return named == (order.series, is_reversed(order)) and side in (None, own_terms(order).side)

    def _open(self, text: str) -> tuple[SpreadBook, bool]:
        symbol, reverse = self.identify(text)
        book = self.books.get(symbol) or self.add(symbol)
        if not book.listed and self._rules_of(book.legs[0]).strategies > MAX_STRATEGIES:
            raise Refusal("size", f"a class has orders in at most {MAX_STRATEGIES} strategies at once")
        return book, reverse

    def identify(self, text: str) -> tuple[str, bool]:
        """The symbol of the strategy's book, and whether `text` is its reverse. Refuses a bad strategy."""
        if text in self.books:
            return text, False
        written = parse_legs(text)
        if not written:
            self._directory.find_series(text)
        if not 2 <= len(written) <= MAX_LEGS:
            raise Refusal("rule", f"a spread has 2 to {MAX_LEGS} legs, not {len(written)}")
        listed = [self._directory.find_series(symbol) for symbol, _ in written]
        _check_ratios([abs(ratio) for _, ratio in written])
        legs = sorted(zip(_contracts(listed), (ratio for _, ratio in written), strict=True))
        sign = 1 if legs[0][1] > 0 else -1
        return Strategy(tuple((contract, sign * ratio) for contract, ratio in legs)).symbol, sign < 0


def _contracts(listed: list[Series]) -> list[Contract]:
    contracts, rules = [each.contract for each in listed if each.contract], listed[0].rules
    if len(contracts) < len(listed):
        raise Refusal("rule", "every leg must be an option: stock legs are not modelled")
    if any(each.rules is not rules for each in listed):
        raise Refusal("rule", "a spread's legs must be of one class")
    if rules.name != SpreadRules.name:
        raise Refusal("rule", f'"{rules.name}" rules do not take a spread: it needs "{SpreadRules.name}"')
    if len(set(contracts)) < len(contracts):
        raise Refusal("rule", "a spread's legs must be different series")
    return contracts


def _check_ratios(sizes: list[int]) -> None:
    ratios = ":".join(map(str, sizes))
    if not all(0 < size <= MAX_RATIO for size in sizes):
        raise Refusal("rule", f"a leg's ratio is from 1 to {MAX_RATIO}, and these are {ratios}")
    if gcd(*sizes) > 1:
        raise Refusal("rule", f"the legs' ratios must be in lowest terms, and {ratios} is not")
    if max(sizes) > _WIDEST_RATIO * min(sizes):
        raise Refusal("rule", f"the largest ratio may be at most three times the smallest, unlike {ratios}")


def _stated(request: commands.NewOrder | commands.Cross | commands.Replace) -> terms.OrderType:
    """A net price of zero is a limit like any other."""
    return request.order_type or (terms.MARKET if request.price is None else terms.LIMIT)


def _negated(price: int | None) -> int | None:
    return None if price is None else -price


def _reversed(asked: Instructions | None) -> Instructions:
    return replace(asked or NONE, reverse=True, auto_match_limit=_negated((asked or NONE).auto_match_limit))
