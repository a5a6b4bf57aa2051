"""What the player needs of an exchange. It asks only what members and the operator could see for themselves,
so a venue may be the core in virtual time, or a running exchange reached over FIX and HTTP.
"""

from typing import Protocol

from exchange.commands import Command
from exchange.scenario.steps import Lot
from exchange.terms import Side


class Venue(Protocol):
    """Starts with the scenario's `listing()` and an empty book."""

    def submit(self, command: Command) -> str | None:
        """Returns once all its effects can be seen: why it was refused, or None if it was accepted."""

    def wait(self, ms: int | None) -> None:
        """Lets this much time pass; with None, as much as leaves no timer pending."""

    def last_auction(self) -> tuple[int, Side] | None:
        """The id and the agency order's side of the auction that started last."""

    def fills(self, member: str, client_id: str) -> list[Lot]:
        """Those reported under this very id, here or at away markets. A replace has an id of its own."""

    def quote_fills(self, member: str, side: Side) -> list[Lot]:
        """Of all the member's quotes so far."""

    def is_cancelled(self, member: str, client_id: str) -> bool:
        """Whether the order was cancelled or expired while this was its id."""

    def is_quote_cancelled(self, member: str, side: Side) -> bool:
        """Whether the exchange cancelled this side of the member's latest quote."""

    def book(self) -> tuple[Lot, Lot]:
        """The published best bid and offer; `NO_LOT` for a missing side."""
