"""A whole Price Improvement auction, through five stock QuickFIX initiators with full validation.

    pimex serve                         # in one terminal
    python examples/quickfix_pim.py     # in another

It needs the `quickfix` module, and trades as LEAD, MM1, MM2, EAM1 and EAM2 of the built-in configuration.
"""

import argparse
import os
import queue
import sys
import tempfile
import uuid
from datetime import UTC, datetime
from pathlib import Path

import quickfix as fix

SERIES = "XYZ350119C00050000"
MAKERS = ("LEAD", "MM1", "MM2")
MEMBERS = (*MAKERS, "EAM1", "EAM2")
BUY, SELL = 1, 2
CUSTOMER, FIRM, MARKET_MAKER = 0, 1, 5  # tag 204
PATIENCE_SECONDS = 15

SETTINGS = """[DEFAULT]
ConnectionType=initiator
BeginString=FIX.4.4
TargetCompID=PIMEX
SocketConnectHost={host}
SocketConnectPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt=30
ReconnectInterval=1
ResetOnLogon=Y
DataDictionary={dictionary}
"""


class Members(fix.Application):
    """QuickFIX calls these on its own thread, so they only queue what arrives."""

    def __init__(self, password):
        super().__init__()
        self.password = password
        self.inboxes = {member: queue.Queue() for member in MEMBERS}

    def onLogon(self, session):
        self.inboxes[session.getSenderCompID().getValue()].put({35: "A"})

    def toAdmin(self, message, session):
        if self.password and message.getHeader().getField(35) == "A":
            message.setField(554, self.password)

    def fromApp(self, message, session):
        fields = (field.partition("=") for field in message.toString().split("\x01")[:-1])
        self.inboxes[session.getSenderCompID().getValue()].put({int(tag): value for tag, _, value in fields})

    def ignore(self, *_):
        pass

    onCreate = onLogout = toApp = fromAdmin = ignore

    def send(self, member, msg_type, fields, sides=()):
        message = fill(fix.Message(), fields)
        message.getHeader().setField(35, msg_type)
        for side in sides:
            order = fix.IntArray(len(side) + 1)
            for place, tag in enumerate([*side, 0]):
                order[place] = tag
            message.addGroup(fill(fix.Group(552, 54, order), side))
        fix.Session.sendToTarget(message, fix.SessionID("FIX.4.4", member, "PIMEX"))

    def until(self, member, wanted):
        """The member's next messages, up to the first that has the wanted fields."""
        messages = []
        while not messages or not wanted.items() <= messages[-1].items():
            try:
                message = self.inboxes[member].get(timeout=PATIENCE_SECONDS)
            except queue.Empty:
                sys.exit(
                    f"{member} had no answer: is `pimex serve` running, with no one else as {member}? "
                    "Does it need --password?"
                )
            if message.get(150) == "8" or message.get(297) == "5":
                sys.exit(f"{member} was refused: {message[58]}")
            messages.append(message)
        return messages


def fill(message, fields):
    for tag, value in fields.items():
        message.setField(tag, str(value))
    return message


def new_id():
    """A ClOrdID is used once a day, so each run needs its own."""
    return uuid.uuid4().hex[:12]


def limit(price):
    return {55: SERIES, 40: 2, 44: price, 60: datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S")}


def run_auction(members):
    for member in MEMBERS:
        members.until(member, {35: "A"})

    for maker in MAKERS:
        members.send(maker, "S", {117: new_id(), 55: SERIES, 132: "5.00", 134: 50, 133: "5.10", 135: 50})
        members.until(maker, {35: "b"})
    print(f"{', '.join(MAKERS)} quote {SERIES} at 5.00 - 5.10")

    print("EAM1 crosses a customer's order to buy 100 at 5.08 with its own account")
    agency = {54: BUY, 11: new_id(), 38: 100, 204: CUSTOMER}
    counter_side = {54: SELL, 11: new_id(), 38: 100, 204: FIRM}
    members.send("EAM1", "s", {548: new_id(), 549: 1, 550: 0, **limit("5.08")}, [agency, counter_side])
    auction = members.until("EAM1", {11: agency[11], 150: "0"})[-1][198]
    start = members.until("MM1", {278: auction, 279: "0"})[-1]
    print(f"Members hear: {start[58]} {auction}, buy {start[271]} at {start[270]}, ends {start[126][9:]} UTC")

    responses = [
        ("MM2", MARKET_MAKER, 50, "5.08"),
        ("EAM2", CUSTOMER, 10, "5.08"),
        ("MM1", MARKET_MAKER, 30, "5.07"),
    ]
    for member, capacity, size, price in responses:
        response = {11: new_id(), 54: SELL, 38: size, 204: capacity, 9370: auction}
        members.send(member, "D", response | limit(price))
        members.until(member, {11: response[11], 150: "0"})
        best = members.until("LEAD", {278: auction, 279: "1"})[-1]
        print(f"  {member:4} offers {size} at {price}; the best is now {best[271]} at {best[270]}")

    heard = {member: members.until(member, {278: auction, 279: "2"}) for member in MEMBERS}
    fills = [(member, report) for member in MEMBERS for report in heard[member] if report.get(150) == "F"]
    print("The auction ends")
    # A fill's ExecID is the trade's number, then B or S.
    for member, report in sorted(fills, key=lambda each: int(each[1][17][:-1])):
        if report[11] == agency[11]:
            bought = report
        else:
            print(f"  {member:4} sold {report[32]} at {report[31]} ({report[58]})")
    print(f"The customer bought {bought[14]} at an average of {bought[6]}, against an offer of 5.10")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=9878)
    parser.add_argument(
        "--password", default=os.environ.get("PIMEX_FIX_PASSWORD"), help="default: $PIMEX_FIX_PASSWORD"
    )
    parser.add_argument("--dictionary", type=Path, default=Path(sys.prefix, "share", "quickfix", "FIX44.xml"))
    options = parser.parse_args()
    if not options.dictionary.exists():
        parser.error(f"there is no {options.dictionary}: give QuickFIX's FIX44.xml with --dictionary")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "initiators.cfg")
        sessions = "".join(f"[SESSION]\nSenderCompID={member}\n" for member in MEMBERS)
        path.write_text(SETTINGS.format(**vars(options)) + sessions)
        settings = fix.SessionSettings(str(path))
    members, store = Members(options.password), fix.MemoryStoreFactory()
    initiator = fix.SocketInitiator(members, store, settings)
    initiator.start()
    status = 0
    try:
        run_auction(members)
    except SystemExit as stop:
        print(stop, file=sys.stderr)
        status = 1
    initiator.stop()
    # QuickFIX's destructors can crash Python as it exits.
    sys.stdout.flush()
    os._exit(status)


if __name__ == "__main__":
    main()
