"""What all series share: the time, the ids, the live orders, and the record of what has changed.

Whatever must survive a restart is either an order or a row in one of `tables`. All else is rebuilt from
those.
"""

from copy import copy

from exchange.account import Account
from exchange.backlog import Backlog
from exchange.commands import NewDay
from exchange.events import Event, Notice
from exchange.image import Changes, Counters, Image
from exchange.listing import MemberListing
from exchange.order import Order
from exchange.tables import Tables
from exchange.terms import MS, QUOTE, Refusal
from exchange.timers import Timer, Timers


class Ledger:
    def __init__(self, image: Image) -> None:
        self.now = image.time
        self.orders = image.orders
        self.tables = Tables(image.tables)
        self.timers = Timers(self.tables)
        self.days = self.tables.open("day", NewDay)
        self.killed = self.tables.open("killed", bool)  # members whose kill switch is engaged
        self.backlog = Backlog(self.tables, self.next_id)
        self.accounts: dict[str, Account] = {}
        self.events: list[Event] = []
        self.changed: dict[int, Order] = {}
        self.touched: dict[str, None] = {}
        self.unpublished: dict[str, None] = {}
        self.triggered: list[int] = []  # the ids of stop orders that enter once the command is done
        self.stirred: dict[str, None] = {}  # the strategies to look at after that
        self._last_id = image.counters.order
        self._last_trade_id = image.counters.trade
        self._last_auction_id = image.counters.auction
        self._used = image.used
        self._newly_used: dict[str, dict[str, bytes]] = {}
        self._gone: list[int] = []
        self._saved_through = image.counters.order
        self._forget_used = False

    @property
    def today(self) -> NewDay:
        """Its date is empty before the first day."""
        return self.days.get("") or NewDay("", 0)

    @property
    def counters(self) -> Counters:
        return Counters(self._last_id, self._last_trade_id, self._last_auction_id)

    def enrol(self, members: tuple[MemberListing, ...]) -> None:
        """Opens an account for each member, with its live orders."""
        self.accounts = {
            member.id: Account(member, self._used.setdefault(member.id, {}), self._newly_used, self.orders)
            for member in members
        }
        accounts = self.accounts
        for order in self.orders.values():
            if order.kind != QUOTE:
                accounts[order.member].live[order.client_id] = order

    def account(self, member: str) -> Account:
        account = self.accounts.get(member)
        if account is None:
            raise Refusal("unknown-member", f"there is no member {member}")
        return account

    def next_id(self) -> int:
        """One sequence gives order ids, time priority and the order of timers."""
        self._last_id += 1
        return self._last_id

    def next_trade_id(self) -> int:
        self._last_trade_id += 1
        return self._last_trade_id

    def next_auction_id(self) -> int:
        self._last_auction_id += 1
        return self._last_auction_id

    def skip_ids_below(self, first: int) -> None:
        self._last_id = max(self._last_id, first - 1)
        self._last_trade_id = max(self._last_trade_id, first - 1)
        self._last_auction_id = max(self._last_auction_id, first - 1)

    def admit(self, order: Order) -> None:
        """Makes an order live. A quote is in no account, so it needs only `keep`."""
        order_id = order.id
        self.orders[order_id] = self.changed[order_id] = order
        account = self.accounts[order.member]
        account.live[order.client_id] = order
        if account.index is not None:
            account.index.add(order)

    def keep(self, order_id: int, order: Order) -> None:
        self.orders[order_id] = self.changed[order_id] = order

    def renumber(self, quote: Order) -> None:
        """Makes a live quote a new one, as far as its id and its age go."""
        old_id, new_id = quote.id, self._last_id + 1
        del self.orders[old_id]
        self.changed.pop(old_id, None)
        if old_id <= self._saved_through:
            self._gone.append(old_id)
        self._last_id = quote.id = quote.priority = new_id
        quote.time = self.now
        self.orders[new_id] = self.changed[new_id] = quote

    def retire(self, order: Order) -> None:
        """Forgets a finished order, but for the record of how it ended."""
        order_id = order.id
        if order_id not in self.orders:
            return
        self.forget(order_id)
        if order.kind != QUOTE:
            account, client_id = self.accounts[order.member], order.client_id
            del account.live[client_id]
            if account.index is not None:
                account.index.remove(order)
            account.use(client_id, order)

    def forget(self, order_id: int) -> None:
        del self.orders[order_id]
        if order_id > self._saved_through:
            del self.changed[order_id]
        else:
            # It may be in `changed` too; recovery applies removals last.
            self._gone.append(order_id)

    def start_timer(self, series: str, kind: str, subject: str, ms: int) -> int:
        deadline = self.now + ms * MS
        self.timers.start(Timer(deadline, self.next_id(), series, kind, subject))
        return deadline

    def notify(self, headline: str, text: str, *members: str) -> None:
        self.events.append(Notice(self.now, headline, text, members))

    def forget_used(self) -> None:
        for used in self._used.values():
            used.clear()
        for account in self.accounts.values():
            account.forget_finished()
        self._newly_used.clear()
        self._forget_used = True

    def take_changes(self) -> Changes:
        used = dict(self._newly_used)
        self._newly_used.clear()
        orders, tables = list(self.changed.values()), self.tables.take_changes()
        changes = Changes(self.now, self.counters, orders, self._gone, used, tables, self._forget_used)
        self.changed.clear()
        self._gone, self._forget_used, self._saved_through = [], False, self._last_id
        return changes

    def image(self) -> Image:
        orders = {order_id: copy(order) for order_id, order in self.orders.items()}
        used = {member: dict(ids) for member, ids in self._used.items() if ids}
        return Image(self.now, self.counters, orders, used, self.tables.image())
