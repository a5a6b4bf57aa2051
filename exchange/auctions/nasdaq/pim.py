"""Today's Price Improvement Mechanism."""

from typing import Final

from exchange.auctions.auction import UNFILLED, AuctionSettings, Interest
from exchange.auctions.nasdaq.entry import CHOICES, check_choices, check_inside, check_only, market_for
from exchange.auctions.nasdaq.matching import Matching
from exchange.order import Order
from exchange.prices import format_price, outbids
from exchange.series import Series, oldest_first
from exchange.terms import AGENCY, BUY, RESPONSE

_SMALL: Final = 50  # an order for fewer must be improved in a market that is a cent wide


class NasdaqPim(Matching):
    mechanism = "pim"
    exclusive = True

    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        cls.check_agency(agency)
        check_only(agency, "a PIM", "iso", *CHOICES)
        check_choices(series, agency)
        cls.check_quoters(series, settings)
        check_inside(series, agency, "a PIM")
        buys, best = agency.side == BUY, series.own(agency.side).price
        if best == agency.price:
            beyond = "above this exchange's best bid" if buys else "below this exchange's best offer"
            raise cls.refusal(f"a PIM to {agency.side} must be priced {beyond} of {format_price(best)}")
        bid, ask = market_for(series, agency)
        penny_wide = bid is not None and ask == bid + 1
        if penny_wide and agency.quantity < _SMALL and agency.price == (ask if buys else bid):
            raise cls.refusal(
                f"in a market one cent wide, a PIM for under {_SMALL} contracts must improve on "
                f"the {'offer' if buys else 'bid'} of {format_price(agency.price)}"
            )
        return settings.pim_ms

    def cancel(self, order: Order, reason: str, request_id: str) -> None:
        if order.kind != RESPONSE:
            raise self.refusal("neither side of a PIM can be cancelled")
        super().cancel(order, reason, request_id)

    def change(self, order: Order, new: Order) -> None:
        if order.kind == RESPONSE:
            super().change(order, new)
        elif order.kind == AGENCY:
            raise self.refusal("the agency order cannot be changed")
        elif new.instructions != order.instructions:
            raise self.refusal("a PIM's auto-match, share and ISO mark cannot be changed")
        else:
            self.improve_counter_side(order, new)

    def execute(self) -> str:
        last = self.counter_side()[0].price
        for price, shares in self.plan(self.kept_off_the_book(self.interest(last), last)):
            self.trade(self.agency, shares, price)
        return UNFILLED

    def halt(self, reason: str) -> None:
        self.give_rest_to_counter_side(self.counter_side()[0].price, "counter-side takes it all on a halt")
        super().halt(reason)

    def kept_off_the_book(self, interest: Interest, last: int) -> Interest:
        """Moves responses to a cent past the best price on the agency order's side, but not past `last`."""
        best = self.best_on_agency_side()
        if best is None:
            return interest
        nearest = min(best + 1, last) if self.side == BUY else max(best - 1, last)
        moved: dict[int, list[Order]] = {}
        for price, claims in interest:
            moved.setdefault(nearest if outbids(self.side, nearest, price) else price, []).extend(claims)
        return [(price, sorted(claims, key=oldest_first)) for price, claims in moved.items()]
