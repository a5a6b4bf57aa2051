"""An auction or an order has another id in every run of a journal. This finds one run's from another's."""

from typing import Final

from exchange import events
from exchange.terms import AGENCY

NO_SUCH_ID: Final = 0

_Key = tuple[str, str, str]  # what the id is of, the member, and the ClOrdID that the member gave it


class Ids:
    """One run's ids for auctions and held orders, by the members' own names, which all runs share."""

    def __init__(self) -> None:
        self.by_key: dict[_Key, int] = {}
        self.by_id: dict[tuple[str, int], _Key] = {}
        self.first_client_ids: dict[int, str] = {}  # of the orders that were replaced
        self._agency = ""

    def learn(self, event: events.Event) -> None:
        match event:
            case events.Accepted(order=order) if order.kind == AGENCY:
                self._agency = order.client_id
            case events.AuctionStarted():
                self._note(("auction", event.member, self._agency), event.auction)
            case events.Held(order=order):
                self._note(
                    ("order", order.member, self.first_client_ids.get(order.id, order.client_id)), order.id
                )
            case events.Replaced():
                self.first_client_ids.setdefault(event.order.id, event.original_id)

    def _note(self, key: _Key, number: int) -> None:
        self.by_key[key] = number
        self.by_id[key[0], number] = key

    def translate(self, kind: str, number: int, recorded: "Ids") -> int:
        key = recorded.by_id.get((kind, number))
        return NO_SUCH_ID if key is None else self.by_key.get(key, NO_SUCH_ID)
