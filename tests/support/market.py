"""The core alone, in virtual time, with short ways to say the usual commands."""

from datetime import UTC, datetime

import msgspec

from exchange import commands as c
from exchange import events as e
from exchange.image import Changes, Image
from exchange.instructions import Instructions
from exchange.listing import ClassListing, Listing, MemberListing
from exchange.market import Exchange
from exchange.prices import format_price, parse_price
from exchange.terms import MS, SECOND

SERIES = "XYZ350119C00050000"
START = int(datetime(2030, 1, 7, 15, tzinfo=UTC).timestamp()) * SECOND
QUOTERS = ("MM1", "MM2", "MM3", "MM4")


def listing(rules="ise", series=(SERIES,), quoters=QUOTERS, firms=None, **settings):
    roles = {"LEAD": "market-maker", "ROT1": "rot", "ROT2": "rot", "DROP": "drop-copy"}
    roles |= dict.fromkeys({*QUOTERS, *quoters}, "sqt" if rules == "phlx" else "market-maker")
    roles |= dict.fromkeys(("EAM1", "EAM2", "EAM3"), "eam")
    members = tuple(MemberListing(id, roles[id], (firms or {}).get(id, id)) for id in sorted(roles))
    return Listing(members, (ClassListing("XYZ", rules, tuple(series), "LEAD", tuple(quoters), settings),))


def lot(text):
    """Price and size from "10@2.05", "10@market" or "-"."""
    if text == "-":
        return 0, 0
    size, price = text.split("@")
    return (0 if price == "market" else parse_price(price)), int(size)


class Market:
    """Each method returns the command's events. `events` has them all, and `saved` what a journal would."""

    def __init__(self, rules="ise", seed=1, **options):
        self.exchange, self.saved, self.now, self.events = Exchange(), Image(), START, []
        self.apply(c.Configure(listing(rules, **options)))
        self.apply(c.NewDay("2030-01-07", seed))
        self.symbol = next(iter(self.exchange.directory.series))

    def apply(self, command):
        events = self.exchange.apply(self.now, command)
        self.saved.fold(
            msgspec.msgpack.decode(msgspec.msgpack.encode(self.exchange.take_changes()), type=Changes)
        )
        self.events += events
        return events

    def recover(self):
        """Carries on from what was saved, as a new process would before it pulls the quotes."""
        self.exchange = Exchange(msgspec.msgpack.decode(msgspec.msgpack.encode(self.saved), type=Image))

    def wait(self, ms=None):
        """For so long, or until no timer is pending."""
        if ms is not None:
            self.now += ms * MS
            return self.apply(c.Tick())
        events = []
        while (deadline := self.exchange.next_deadline()) is not None:
            self.now = max(self.now, deadline)
            events += self.apply(c.Tick())
        return events

    def quote(self, member, bid, ask, series=None, reenter=False):
        entry = c.QuoteEntry(member, series or self.symbol, *lot(bid), *lot(ask))
        return self.apply(c.Quotes(member, [entry], reenter))

    def away(self, market, bid, ask, series=None):
        return self.apply(c.SetAway(market, (c.AwayQuote(series or self.symbol, *lot(bid), *lot(ask)),)))

    def order(self, id, member, capacity, side, terms, tif="day", series=None, **more):
        return self.apply(
            c.NewOrder(member, id, series or self.symbol, side, *lot(terms), capacity, tif, **more)
        )

    def cross(self, id, member, mechanism, side, terms, parties=None, series=None, **asked):
        """`parties` is (id, capacity, size) for each of the counter-side; by default one, ID.contra."""
        price, size = lot(terms)
        parties = parties or [(f"{id}.contra", "bd" if mechanism == "solicit" else "firm", size)]
        other = "sell" if side == "buy" else "buy"
        sides = [c.CrossSide(id, side, size, "customer")]
        sides += [c.CrossSide(name, other, quantity, capacity) for name, capacity, quantity in parties]
        cross = member, series or self.symbol, mechanism, price, tuple(sides)
        return self.apply(c.Cross(*cross, instructions=Instructions(**asked) if asked else None))

    def respond(self, id, member, capacity, terms):
        """To the auction that started last."""
        started = only(e.AuctionStarted, self.events)[-1]
        side = "sell" if started.side == "buy" else "buy"
        return self.order(id, member, capacity, side, terms, series=started.series, auction=started.auction)

    def cancel(self, member, id):
        return self.apply(c.Cancel(member, f"cancel-{len(self.events)}", id))

    def replace(self, member, id, new_id, terms):
        return self.apply(c.Replace(member, new_id, id, *lot(terms)))

    def status(self, status, **more):
        return self.apply(c.SetStatus("XYZ", status, **more))

    def book(self, series=None):
        bid, bid_size, ask, ask_size = self.exchange.directory.series[series or self.symbol].top
        sides = ((bid, bid_size), (ask, ask_size))
        return " ".join(f"{size}@{format_price(price)}" if size else "-" for price, size in sides)


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def trades(events):
    """Each trade as "incoming resting 10@2.05"; a quote goes by its member's name."""
    return [
        f"{t.incoming.client_id} {t.resting.client_id} {t.quantity}@{format_price(t.price)}"
        for t in only(e.Trade, events)
    ]


def cancelled(events):
    return [event.order.client_id for event in only(e.Cancelled, events)]


def refusal(events):
    """The text of a refused command or quote entry; None if it was accepted."""
    refused = only(e.Refused, events) + [
        entry for event in only(e.QuotesChecked, events) for entry in event.refused
    ]
    return refused[0].text if refused else None
