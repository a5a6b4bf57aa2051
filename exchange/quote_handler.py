"""Market makers' quotes: entering and pulling them."""

from exchange import commands
from exchange.commands import QuoteEntry
from exchange.directory import Directory
from exchange.events import Quoted, QuotesChecked, RefusedEntry
from exchange.ledger import Ledger
from exchange.opening import await_opening
from exchange.order_handler import OrderHandler
from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.terms import BUY, CLOSED, MAX_ID_LENGTH, MAX_PRICE, MAX_QUANTITY, OPEN, SELL, Refusal, Side


class QuoteHandler:
    def __init__(self, ledger: Ledger, directory: Directory, orders: OrderHandler) -> None:
        self._ledger = ledger
        self._directory = directory
        self._orders = orders

    def quote(self, request: commands.Quotes) -> None:
        member, classes = self._orders.trader(request.member).id, self._directory.classes
        accepted, refused = [], []
        for index, entry in enumerate(request.entries):
            try:
                series = self._directory.find_series(entry.series)
                rules = classes[series.rules.symbol]
                series.catch_up()
                self._check(rules, series, member, entry, request.reenter)
                accepted.append((rules, series, entry))
            except Refusal as refusal:
                refused.append(RefusedEntry(index, refusal.code, refusal.text))
        self._ledger.events.append(QuotesChecked(self._ledger.now, member, tuple(refused)))
        for rules, series, entry in accepted:
            # An earlier entry may have tripped the limit, and the member has then been told.
            if rules.risk is None or not rules.risk.stopped(member):
                self._enter(rules, series, member, entry)

    def _check(self, rules: Rulebook, series: Series, member: str, entry: QuoteEntry, reenter: bool) -> None:
        bid_size, ask_size = entry.bid_size, entry.ask_size
        if not (0 <= bid_size <= MAX_QUANTITY and 0 <= ask_size <= MAX_QUANTITY):
            raise Refusal("size", f"a quote's size must be from 0 to {MAX_QUANTITY}")
        if (bid_size and not 0 < entry.bid <= MAX_PRICE) or (ask_size and not 0 < entry.ask <= MAX_PRICE):
            raise Refusal("price", "a side with size needs a price above zero")
        if len(entry.quote_id) > MAX_ID_LENGTH:
            raise Refusal("rule", f"a quote's id is at most {MAX_ID_LENGTH} characters")
        if series.status == CLOSED:
            raise self._directory.not_open(series)
        rules.check_quote(series, member, entry)
        if rules.risk is not None:
            if reenter:
                rules.risk.reenter(member)
            elif rules.risk.stopped(member):
                raise Refusal("not-allowed", f"the risk limit in {rules.symbol} has tripped: ask to re-enter")

    def _enter(self, rules: Rulebook, series: Series, member: str, entry: QuoteEntry) -> None:
        ledger, quote_id, bid_size, ask_size = self._ledger, entry.quote_id, entry.bid_size, entry.ask_size
        bid, ask = entry.bid if bid_size else 0, entry.ask if ask_size else 0
        series.catch_up()  # an earlier entry may have tripped another member's risk limit
        moves = bid_size > 0 and ask_size > 0 and series.can_move_quote(member, bid, ask)
        if not moves:
            series.withdraw_quote(member)
            rules.note_quote(series.symbol, member)
        ledger.events.append(Quoted(ledger.now, member, series.symbol, bid, bid_size, ask, ask_size))
        rules.on_quote(series, member, entry)
        if moves:
            series.move_quote(series.bids, member, quote_id, bid, bid_size)
            series.move_quote(series.asks, member, quote_id, ask, ask_size)
        else:
            if bid_size:
                self._enter_side(series, member, quote_id, BUY, bid, bid_size)
            if ask_size:
                self._enter_side(series, member, quote_id, SELL, ask, ask_size)
        series.publish()

    def _enter_side(
        self, series: Series, member: str, quote_id: str, side: Side, price: int, size: int
    ) -> None:
        if series.status != OPEN:
            await_opening(series, series.new_quote(member, quote_id, side, price, size))
        elif (series.asks if side == BUY else series.bids).reached_by(price):
            series.rules.enter_quote(series, series.new_quote(member, quote_id, side, price, size))
        else:
            series.rest_quote(member, quote_id, side, price, size)

    def cancel(self, request: commands.CancelQuotes) -> None:
        self._ledger.account(request.member)
        if not request.classes and not request.series:
            self.pull_all(request.member)
            return
        chosen = [self._directory.find_series(symbol) for symbol in request.series]
        classes = [self._directory.find_class(symbol) for symbol in request.classes]
        for series in chosen:
            series.pull_quote(request.member)
        for rules in classes:
            rules.pull_quotes(request.member)

    def pull_all(self, member: str) -> None:
        for rules in self._directory.classes.values():
            if member in rules.quoters():
                rules.pull_quotes(member)
