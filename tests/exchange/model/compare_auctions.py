"""The random stream for today's auctions: several at once, with every choice and kind of cross."""

from msgspec.structs import replace

from exchange import commands as c
from exchange.instructions import Instructions
from tests.exchange.model.compare import Comparison
from tests.exchange.model.interest import OTHER
from tests.support.market import SERIES


class NasdaqAuctionsComparison(Comparison):
    def two_sides(self):
        """Away markets are sometimes a cent wide."""
        if self.random.random() < 0.1:
            bid = self.pick((199, 200))
            return bid, 10, bid + 1, 10
        return super().two_sides()

    def cross(self):
        cross = super().cross()
        if self.random.random() < 0.2:
            sides = cross.sides
            if self.random.random() < 0.6:
                sides = tuple(replace(side, capacity="customer") for side in sides)
            mechanism, price = (
                self.pick(("customer", "qcc", "solicit")),
                self.pick((195, 200, 205, cross.price)),
            )
            cross = replace(cross, mechanism=mechanism, price=price, sides=sides)
        if self.random.random() < (0.7 if cross.mechanism in ("pim", "facilitate") else 0.15):
            limit = cross.price + self.pick((-1, 0, 1, 1, 2, 3)) * (
                1 if cross.sides[0].side == "sell" else -1
            )
            asked = Instructions(
                iso=self.random.random() < 0.3,
                auto_match=self.pick((True, False)),
                auto_match_limit=self.pick((None, limit)),
                share=self.pick((None, None, None, 0, 1, 25, 40, 41)),
            )
            cross = replace(cross, instructions=None if asked == Instructions() else asked)
        return cross

    def respond(self):
        if not self.model.auctions:
            return self.cross()
        auction, (member, capacity) = self.pick(self.model.auctions), self.trader()
        agency = auction.agency
        price = agency.price + self.pick((-1, 0, 0, 0, 1, 1, 2, 2, 4)) * (-1 if agency.side == "buy" else 1)
        terms = OTHER[agency.side], price, self.size(), capacity
        return c.NewOrder(member, next(self.names), SERIES, *terms, auction=auction.number)
