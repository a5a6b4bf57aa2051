"""How today's PIM and facilitation execute: auto-match, the final price and the counter-side's share."""

from copy import copy

from exchange.auctions.auction import GUARANTEE_PERCENT, Interest
from exchange.auctions.crossing import Plan
from exchange.auctions.nasdaq.auction import NasdaqAuction
from exchange.book.allocation import Allocation
from exchange.instructions import Instructions
from exchange.order import Order
from exchange.prices import reaches


class Matching(NasdaqAuction):
    def plan(self, interest: Interest) -> Plan:
        """Fills the whole agency order. `interest` is best first, as far as the counter-side's price."""
        parties = [copy(party) for party in self.counter_side()]
        last = parties[0].price
        plan: Plan = []
        left = self.agency.leaves
        by_price = dict(interest)
        by_price.setdefault(last, [])
        for price, claims in by_price.items():
            allocation = Allocation(left)
            if self.serve_price(allocation, price, last, claims, parties):
                _give(allocation, parties, allocation.left, "counter-side takes the rest")
            plan.append((price, allocation.shares))
            left = allocation.left
            if not left:
                break
        return plan

    def serve_price(
        self, allocation: Allocation, price: int, last: int, claims: list[Order], parties: list[Order]
    ) -> bool:
        """Returns whether this is the final price, where the counter-side then takes the rest."""
        size = sum(claim.leaves for claim in claims)
        if price == last or (self._matches(price) and 2 * size >= allocation.left):
            self._serve_final_price(allocation, claims, parties)
            return True
        self.serve(allocation, claims)
        if self._matches(price):
            _give(allocation, parties, size, "auto-match")
        return False

    def _matches(self, price: int) -> bool:
        asked = self.agency.instructions or Instructions()
        limit = asked.auto_match_limit
        return asked.auto_match if limit is None else reaches(self.side, price, limit)

    def _serve_final_price(self, allocation: Allocation, claims: list[Order], parties: list[Order]) -> None:
        chosen = (self.agency.instructions or Instructions()).share
        percent = GUARANTEE_PERCENT if chosen is None else chosen
        self.serve_customers(allocation, claims)
        if percent:
            share = max(1, self.state.quantity * percent // 100)
            _give(allocation, parties, share, f"counter-side's {percent}%")
        self.serve_others(allocation, claims)


def _give(allocation: Allocation, parties: list[Order], most: int, reason: str) -> None:
    """The counter-side has several turns before any trade is made, so its copies keep count of its size."""
    before = len(allocation.shares)
    allocation.pro_rata([party for party in parties if party.leaves], reason, most)
    for party, size, _ in allocation.shares[before:]:
        party.leaves -= size
