"""The strategies that have orders, with their books, implied prices and recent trades."""

from itertools import islice
from typing import Final

from aiohttp import web

from exchange.instruments import strategy_of
from exchange.prices import format_price
from exchange.spreads.book import SpreadBook, implied_price
from exchange.terms import BUY, SELL, Side
from gateway.admin.api import API
from gateway.admin.guard import has_token, public
from gateway.admin.inputs import MAX_PAGE, query_number
from gateway.admin.views import View, trade_view
from gateway.feed.spreads import quote_fields

routes = web.RouteTableDef()

_SIDES: Final[dict[str, Side]] = {"bids": BUY, "asks": SELL}


@routes.get("/api/classes/{class}/spreads")
@public
async def strategies(request: web.Request) -> web.Response:
    api = request.app[API]
    directory, most = api.exchange.directory, query_number(request, "limit", 50, MAX_PAGE)
    symbol = directory.find_class(request.match_info["class"]).symbol
    books = [book for book in directory.strategies.books.values() if book.rules.symbol == symbol]
    return await api.reply(
        {"total": len(books), "spreads": [_view(book) for book in islice(reversed(books), most)]}
    )


@routes.get("/api/spreads/{strategy}")
@public
async def one_strategy(request: web.Request) -> web.Response:
    """Also of one that has no order, for its implied prices. The answer is in its book's terms."""
    api = request.app[API]
    directory, levels = api.exchange.directory, query_number(request, "levels", 5, MAX_PAGE)
    symbol, reverse = directory.strategies.identify(request.match_info["strategy"])
    book = directory.strategies.books.get(symbol)
    strategy = strategy_of(symbol)
    legs, ratios = [directory.series[leg.symbol] for leg, _ in strategy.legs], [r for _, r in strategy.legs]
    implied = implied_price(legs, ratios, BUY) + implied_price(legs, ratios, SELL)
    view = _view(book) if book else _definition(symbol) | quote_fields((None, 0, None, 0))
    depth = {
        name: [(format_price(price), size) for price, size in book.own(side).depth(levels)] if book else []
        for name, side in _SIDES.items()
    }
    trades = [trade_view(trade, has_token(request)) for trade in api.tape.spread_trades(symbol)]
    return await api.reply(
        view | quote_fields(implied, "implied_") | depth | {"reversed": reverse, "trades": trades}
    )


def _definition(symbol: str) -> View:
    strategy = strategy_of(symbol)
    return {"symbol": symbol, "code": strategy.code, "legs": [(leg.symbol, r) for leg, r in strategy.legs]}


def _view(book: SpreadBook) -> View:
    top = book.best_prices()
    return _definition(book.symbol) | quote_fields(top.own) | quote_fields(top.implied, "implied_")
