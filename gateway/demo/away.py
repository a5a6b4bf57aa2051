"""The away markets, which quote at or a little behind the crowd's own makers."""

import asyncio
from random import Random

import structlog

from exchange.prices import format_price
from gateway.demo.chain import Chain
from gateway.demo.members import AWAY_MARKETS
from pimex._wire.operator import Operator

log = structlog.get_logger()


async def move_away_markets(operator: Operator, moved: list[tuple[Chain, str]], random: Random) -> None:
    for market in AWAY_MARKETS:
        quotes = [_quote(chain, series, random) for chain, series in moved]
        try:
            await asyncio.to_thread(operator.call, "PUT", f"/api/away/{market}", {"quotes": quotes})
        except OSError as error:
            log.warning("crowd could not move an away market", market=market, why=str(error))


def _quote(chain: Chain, series: str, random: Random) -> dict[str, object]:
    bid, ask = chain.market(series, random.randrange(2), random.randrange(2))
    bid_size, ask_size = (random.randrange(10, 110, 10) * chain.plan.lot for _ in range(2))
    return {
        "series": series,
        "bid": format_price(bid) if bid else None,
        "bid_size": bid_size if bid else 0,
        "ask": format_price(ask),
        "ask_size": ask_size,
    }
