"""What becomes of an auction's agency order under rules that have no auctions: it goes to the book."""

from msgspec.structs import replace

from exchange import commands
from exchange.auctions.auction import AuctionSettings
from exchange.market import Exchange
from exchange.prices import Ticks, tick_at
from exchange.terms import BUY, Side


class ToTheBook:
    """Rewrites the commands of one run. The counter-side is dropped, since it was only for the auction."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._agency_ids: dict[tuple[str, str], str] = {}  # by member and counter-side's ClOrdID

    def limit_order(self, command: commands.Command) -> commands.NewOrder | None:
        """What to send in place of a cross or a block order; None if the command can go as it is."""
        if isinstance(command, commands.Cross) and command.sides:
            agency, *counter_side = command.sides
            terms = (command.series, agency.side, command.price, agency.quantity, agency.capacity)
            order = commands.NewOrder(command.member, agency.client_id, *terms, away_maker=agency.away_maker)
        elif isinstance(command, commands.NewOrder) and command.block and command.auction is None:
            order, counter_side = replace(command, block=False), []
        else:
            return None
        series = self._exchange.directory.series.get(order.series)
        if series is None or isinstance(series.rules.settings, AuctionSettings):
            return None
        for party in counter_side:
            self._agency_ids[order.member, party.client_id] = order.client_id
        return replace(
            order, price=order.price and _on_tick(series.rules.settings.ticks, order.side, order.price)
        )

    def redirect(self, command: commands.Command) -> commands.Command:
        """Cancelling either side of a cross withdraws the agency order."""
        if isinstance(command, commands.NewDay):
            self._agency_ids.clear()
        elif isinstance(command, commands.Cancel):
            agency_id = self._agency_ids.get((command.member, command.original_id))
            if agency_id is not None:
                return replace(command, original_id=agency_id, side=None)
        return command


def _on_tick(ticks: Ticks, side: Side, price: int) -> int:
    """The nearest price that is no worse for the order. A bid below the lowest tick stays, to be refused."""
    tick = tick_at(ticks, price)
    return (price - price % tick or price) if side == BUY else price + -price % tick
