"""The away markets: their quotes, and whether each counts in the NBBO."""

from aiohttp import web
from msgspec import UNSET, UnsetType

from exchange.commands import AwayQuote, SetAway, SetAwayMarket
from exchange.terms import NO_PRICE
from gateway.admin.api import API, Api
from gateway.admin.errors import bad_request
from gateway.admin.guard import public
from gateway.admin.inputs import Body, Name, Price, Quantity, Size, compact, path_name, read_body
from gateway.admin.views import View, series_view

routes = web.RouteTableDef()


class Quote(Body):
    bid: Price | UnsetType | None = UNSET
    bid_size: Size | None = None
    ask: Price | UnsetType | None = UNSET
    ask_size: Size | None = None

    def command(self, series: str) -> AwayQuote:
        if self.bid is self.ask is UNSET and self.bid_size is self.ask_size is None:
            raise bad_request(f"{series}: give bid, bid_size, ask and ask_size; a size of 0 withdraws a side")
        for side, price, size in (("bid", self.bid, self.bid_size), ("ask", self.ask, self.ask_size)):
            if price and size is None:
                raise bad_request(f"{series}: {side} needs {side}_size")
        bid, ask = (price.cents if price else NO_PRICE for price in (self.bid, self.ask))
        return AwayQuote(series, bid, self.bid_size or 0, ask, self.ask_size or 0)


class SeriesQuote(Quote, kw_only=True):
    series: Name


class ManyQuotes(Body):
    quotes: list[SeriesQuote]


class Standing(Body):
    excluded: bool | None = None
    fcqs: Quantity | None = None


@routes.get("/api/away")
@public
async def markets(request: web.Request) -> web.Response:
    api = request.app[API]
    names = sorted(name for name, _ in api.exchange.away.markets.items())
    return await api.reply({"markets": [_market_view(api, name) for name in names]})


@routes.put("/api/away/{market}/{series}")
async def set_quote(request: web.Request) -> web.Response:
    api = request.app[API]
    series, quote = api.series(request), await read_body(request, Quote)
    await api.submit(SetAway(path_name(request, "market"), (quote.command(series.symbol),)))
    return await api.reply(series_view(series, api.exchange.away))


@routes.put("/api/away/{market}")
async def set_quotes(request: web.Request) -> web.Response:
    api, market = request.app[API], path_name(request, "market")
    body = await read_body(request, ManyQuotes)
    await api.submit(SetAway(market, tuple(quote.command(compact(quote.series)) for quote in body.quotes)))
    return await api.reply({"market": market, "quotes": len(body.quotes)})


@routes.patch("/api/away/{market}")
async def set_standing(request: web.Request) -> web.Response:
    api, market = request.app[API], path_name(request, "market")
    body = await read_body(request, Standing)
    if body.excluded is None and body.fcqs is None:
        raise bad_request("give excluded, fcqs or both")
    await api.submit(SetAwayMarket(market, body.excluded, body.fcqs))
    return await api.reply(_market_view(api, market))


def _market_view(api: Api, name: str) -> View:
    market = api.exchange.away.market(name)
    return {"market": name, "excluded": market.excluded, "fcqs": market.fcqs}
