"""How the crowd leaves a journal: the next start clears what it left, since its own run may be killed."""

from exchange.commands import AwayQuote, Restart, SetAway, SetStatus
from exchange.listing import Listing
from exchange.terms import HALTED, OPEN
from gateway.demo.cast import AWAY_MARKETS, crowd_of
from gateway.sequencing.sequencer import Sequencer


def send_home(sequencer: Sequencer, next_listing: Listing, now: int) -> None:
    """A venue's `Handover`. It does nothing if the last run had no crowd."""
    exchange = sequencer.exchange
    crowd = crowd_of(exchange.directory.listing)
    if not crowd:
        return
    sequencer.submit(Restart(crowd), now)
    if not crowd_of(next_listing):
        # What is left is in a PIM, which only a halt can cancel.
        left = {order.series for member in crowd for order in exchange.ledger.accounts[member].live.values()}
        for symbol in sorted(left):
            option_class = exchange.directory.series[symbol].rules.symbol
            sequencer.submit(SetStatus(option_class, HALTED, (symbol,)), now)
            sequencer.submit(SetStatus(option_class, OPEN, (symbol,)), now)
    for market in AWAY_MARKETS:
        shown = tuple(
            AwayQuote(symbol, 0, 0, 0, 0)
            for symbol, quotes in sorted(exchange.away.quotes.items())
            if any(quotes.get(market, ())) and symbol in exchange.directory.series
        )
        if shown:
            sequencer.submit(SetAway(market, shown), now)
