"""A small QuickFIX trading engine that passes all four certification lists.

    pimex certify router --member MM1                  # in one terminal
    python examples/quickfix_engine.py --member MM1    # in another

QuickFIX runs the session. `Trader` keeps the orders, positions and quotes. It takes the desk's requests from
the News headed "Certify", and responds to auctions and restores its quotes unasked.
"""

import argparse
import os
import sys
import tempfile
import threading
import uuid
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

SIDES = {"buy": "1", "sell": "2"}
CAPACITIES = {"customer": 0, "firm": 1, "bd": 2, "mm": 5}  # tag 204
TIMES_IN_FORCE = {"gtc": 1, "ioc": 3, "fok": 4}
DONE = ("2", "4", "8", "C")  # OrdStatus: filled, cancelled, refused, expired

SETTINGS = """[DEFAULT]
ConnectionType=initiator
SocketConnectHost={host}
SocketConnectPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt=2
ReconnectInterval=1
DataDictionary={dictionary}
[SESSION]
BeginString=FIX.4.4
SenderCompID={member}
TargetCompID={comp_id}
"""


def new_id():
    return uuid.uuid4().hex[:12]


def now():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S")


def terms(lot):
    """The fields for 10@5.00, or 10@market."""
    size, price = lot.split("@")
    return {38: size, 40: 1} if price == "market" else {38: size, 40: 2, 44: price}


@dataclass
class Order:
    client_id: str  # the latest that the exchange has accepted
    symbol: str
    side: str
    working: bool = True


class Trader:
    """Messages are dictionaries by tag, and a repeating group is a list of them."""

    def __init__(self, send, log_out):
        self.send, self.log_out = send, log_out
        self.exec_ids = set()
        self.begin_check()

    def begin_check(self, *_):
        self.named = {}  # orders, by the desk's names for them
        self.orders = {}  # by every ClOrdID that they have had
        self.position = Counter()
        self.quotes = {}

    # What the exchange says

    def on_logon(self):
        self.send_quotes(self.quotes)  # they were pulled when the last connection ended

    def on_message(self, message):
        if message[35] == "8":
            self.on_report(message)
        elif message[35] == "X" and message.get(262) == "AUCTION" and message[279] == "0":
            self.on_auction(message)
        elif message[35] == "B" and message[148] == "Quotes pulled":
            self.send_quotes(self.quotes, {9374: "Y"})
        elif message[35] == "B" and message[148] == "Certify":
            self.on_request(*message[58].split())

    def on_report(self, report):
        if report[17] in self.exec_ids:
            return
        self.exec_ids.add(report[17])
        if order := self.orders.get(report.get(11)):
            order.working = report[39] not in DONE
            if report[150] == "5":
                order.client_id = report[11]
        if report[150] in ("F", "H") and report.get(442) != "3":  # a spread's legs have reports of their own
            self.on_fill(report)

    def on_fill(self, report):
        bought = (report[54] == "1") != (report[150] == "H")  # a bust undoes a fill
        self.position[report[55]] += int(report[32]) if bought else -int(report[32])

    def on_auction(self, notice):
        side = "2" if notice[269] == "0" else "1"
        self.enter(
            "D", {55: notice[55], 54: side, 38: notice[271], 40: 2, 44: notice[270], 9370: notice[278]}
        )

    # What the desk asks for

    def on_request(self, verb, *words):
        {
            "check": self.begin_check,
            "order": self.order,
            "spread": self.spread,
            "replace": self.replace,
            "cancel": lambda name: self.change("F", self.named[name]),
            "cancel-working": self.cancel_working,
            "flatten": self.flatten,
            "quote": self.quote,
            "logout": self.log_out,
        }[verb](*words)

    def order(self, name, side, lot, symbol, capacity, tif=None):
        fields = {55: symbol, 54: SIDES[side], 204: CAPACITIES[capacity], 59: TIMES_IN_FORCE.get(tif, 0)}
        self.named[name] = self.enter("D", fields | terms(lot))

    def spread(self, name, side, lot, *words):
        *legs, capacity = (word.partition("x") for word in words)
        group = [{600: leg, 623: ratio[1:], 624: 1 if ratio[0] == "+" else 2} for ratio, _, leg in legs]
        root = group[0][600][:-15]
        fields = {55: root, 54: SIDES[side], 204: CAPACITIES[capacity[0]], 555: group}
        self.named[name] = self.enter("AB", fields | terms(lot))

    def replace(self, name, lot):
        self.change("G", self.named[name], terms(lot))

    def cancel_working(self):
        for order in {order.client_id: order for order in self.orders.values()}.values():
            if order.working:
                self.change("F", order)

    def flatten(self, symbol):
        if held := self.position[symbol]:
            self.enter("D", {55: symbol, 54: "2" if held > 0 else "1", 38: abs(held), 40: 1})

    def quote(self, bid, ask, *symbols):
        sides = {}
        for lot, size_tag, price_tag in ((bid, 134, 132), (ask, 135, 133)):
            if lot != "-":
                sides[size_tag], sides[price_tag] = lot.split("@")
        quotes = dict.fromkeys(symbols, sides)
        self.quotes |= quotes
        self.send_quotes(quotes)

    # Sending

    def enter(self, msg_type, fields):
        order = Order(new_id(), fields[55], fields[54])
        self.orders[order.client_id] = order
        self.send(msg_type, {11: order.client_id, 21: 1, 60: now()} | fields)
        return order

    def change(self, msg_type, order, fields=None):
        client_id = new_id()
        self.orders[client_id] = order
        named = {11: client_id, 41: order.client_id, 55: order.symbol, 54: order.side, 60: now()}
        self.send(msg_type, named | (fields or {}))

    def send_quotes(self, quotes, extra=None):
        if entries := [{299: new_id(), 55: symbol} | sides for symbol, sides in quotes.items()]:
            quote_set = {302: 1, 304: len(entries), 295: entries}
            self.send("i", {117: new_id(), 296: [quote_set]} | (extra or {}))


def run(options):
    import quickfix as fix

    session = fix.SessionID("FIX.4.4", options.member, options.comp_id)
    finished = threading.Event()

    def fill(message, fields):
        for tag, value in fields.items():
            if not isinstance(value, list):
                message.setField(tag, str(value))
                continue
            for entry in value:
                order = fix.IntArray(len(entry) + 1)
                for place, each in enumerate([*entry, 0]):
                    order[place] = each
                message.addGroup(fill(fix.Group(tag, next(iter(entry)), order), entry))
        return message

    def send(msg_type, fields):
        message = fill(fix.Message(), fields)
        message.getHeader().setField(35, msg_type)
        fix.Session.sendToTarget(message, session)

    def read(message):
        fields = (field.partition("=") for field in message.toString().split("\x01")[:-1])
        return {int(tag): value for tag, _, value in fields}

    trader = Trader(send, log_out=lambda: fix.Session.lookupSession(session).logout())

    class Application(fix.Application):
        def onLogon(self, _):
            trader.on_logon()

        def toAdmin(self, message, _):
            if options.password and read(message)[35] == "A":
                message.setField(554, options.password)

        def fromAdmin(self, message, _):
            if read(message)[35] == "5":
                print("logged out:", read(message).get(58, "as asked"))
                finished.set()

        def fromApp(self, message, _):
            trader.on_message(read(message))

        def ignore(self, *_):
            pass

        onCreate = onLogout = toApp = ignore

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "engine.cfg")
        path.write_text(SETTINGS.format(**vars(options)))
        settings = fix.SessionSettings(str(path))
    application, store = Application(), fix.MemoryStoreFactory()
    initiator = fix.SocketInitiator(application, store, settings)
    initiator.start()
    try:
        finished.wait()
        initiator.stop()
    finally:
        # QuickFIX's destructors can crash Python as it exits.
        sys.stdout.flush()
        os._exit(0 if finished.is_set() else 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--member", default="MM1")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=9878)
    parser.add_argument("--comp-id", default="PIMEX")
    parser.add_argument(
        "--password", default=os.environ.get("PIMEX_FIX_PASSWORD"), help="default: $PIMEX_FIX_PASSWORD"
    )
    parser.add_argument("--dictionary", type=Path, default=Path(sys.prefix, "share", "quickfix", "FIX44.xml"))
    options = parser.parse_args()
    if not options.dictionary.exists():
        parser.error(f"there is no {options.dictionary}: give QuickFIX's FIX44.xml with --dictionary")
    run(options)


if __name__ == "__main__":
    main()
