"""A standby's copy of the market: an image, and books kept built from it.

It knows no rule and no kind of order. A series whose orders have changed is stale, and is built again by
the code that a cold start uses. All but the books is made from the image at the takeover, also as in a
cold start.
"""

from collections import OrderedDict

from msgspec.structs import replace

from exchange.away import AwayMarkets
from exchange.directory import Directory, restore_book
from exchange.image import Changes, Image
from exchange.ledger import Ledger
from exchange.listing import Listing
from exchange.market import Exchange
from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.tables import Tables
from exchange.terms import CLOSED


class Replica:
    def __init__(self, image: Image) -> None:
        self._image = image
        self._built: dict[str, Series] = {}
        self._rules: dict[str, Rulebook] = {}  # by series: stand-ins, until the takeover gives real ones
        # Longest stale first, each with the ids of its orders that are new or changed since it was built.
        self._stale: OrderedDict[str, set[int]] = OrderedDict()
        self._relisted = True  # nothing is built or tracked for the image's listing yet

    def fold(self, changes: Changes) -> None:
        if "listing" in changes.tables:
            self._relisted = True
        if not self._relisted:
            for order in changes.orders:
                self._mark(order.series).add(order.id)
            for order_id in changes.gone:
                if gone := self._image.orders.get(order_id):
                    self._mark(gone.series).discard(order_id)
        self._image.fold(changes)

    def build_next(self) -> bool:
        """Builds one stale series. False if there was none."""
        if self._relisted:
            self._start_over()
        if not self._stale:
            return False
        symbol, ids = self._stale.popitem(last=False)
        if old := self._built.pop(symbol, None):
            ids.update([order.id for order in old.orders()])
        # A series that the listing does not name is left to the takeover.
        if rules := self._rules.get(symbol):
            live, series = self._image.orders, Series(symbol, rules, CLOSED)
            restore_book(series, [live[order_id] for order_id in ids if order_id in live])
            rules.ledger.changed.clear()
            self._built[symbol] = series
        return True

    def take_over(self) -> Exchange:
        """The same market as `Exchange(image)`. Ends the replica's use."""
        built, self._built = {} if self._relisted else self._built, {}
        for symbol in self._stale:
            built.pop(symbol, None)
        self._stale.clear()
        self._rules.clear()
        return Exchange(self._image, built)

    def _mark(self, symbol: str) -> set[int]:
        ids = self._stale.get(symbol)
        if ids is None:
            ids = self._stale[symbol] = set()
        return ids

    def _start_over(self) -> None:
        listing = Tables(self._image.tables).open("listing", Listing).get("") or Listing()
        bare = replace(listing, classes=tuple(replace(each, series=()) for each in listing.classes))
        ledger = Ledger(Image())
        classes = Directory(bare, ledger, AwayMarkets(ledger)).classes
        self._rules = {symbol: classes[each.symbol] for each in listing.classes for symbol in each.series}
        self._built, self._relisted = {}, False
        self._stale = OrderedDict((symbol, set()) for symbol in self._rules)
        for order in self._image.orders.values():
            self._mark(order.series).add(order.id)
