"""With pimex installed, pytest has the `pimex_exchange` fixture. Run: pytest examples/test_with_pimex.py"""

from decimal import Decimal

from pimex import Quote, Report

SERIES = "XYZ350119C00050000"


def test_the_best_response_wins_the_auction(pimex_exchange):
    for maker in ("LEAD", "MM1", "MM2"):
        pimex_exchange.member(maker).quote(Quote(SERIES, "5.00", 10, "5.10", 10))
    responder = pimex_exchange.member("MM3")  # or point your own engine at pimex_exchange.fix_address
    pimex_exchange.member("EAM1").cross(SERIES, "sell", 100, "5.05")
    [auction] = responder.drain()
    responder.respond(auction, 100, "5.07")
    pimex_exchange.advance(ms=3000)
    [fill] = [event for event in responder.drain() if isinstance(event, Report) and event.kind == "fill"]
    assert (fill.fill_quantity, fill.fill_price) == (100, Decimal("5.07"))
