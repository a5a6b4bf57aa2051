"""The Block Order Mechanism, ISE Rule 716(c): one order, and one price for all who trade with it."""

from exchange.auctions.auction import UNFILLED, AuctionSettings
from exchange.auctions.crossing import Crossing
from exchange.order import Order
from exchange.series import Series
from exchange.terms import FOK


class Block(Crossing):
    mechanism = "block"
    rule = "716(c)"

    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        if agency.quantity < settings.block_min:
            raise cls.refusal(f"a block order is for {settings.block_min} contracts or more")
        if agency.tif == FOK:
            raise cls.refusal("a block order cannot be fill-or-kill")
        return settings.block_ms

    def execute(self) -> str:
        levels = self.sweep(self.interest(self.state.price))
        if not levels:
            return UNFILLED
        # The last price that the sweep needs is the best at which the most contracts trade.
        block_price, last = levels.pop()
        better = [(order, share, "better price") for _, shares in levels for order, share, _ in shares]
        return self.carry_out([(block_price, better + last)])
