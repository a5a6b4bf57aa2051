"""A whole exchange on a thread, quick enough to start for each test, and members that trade on it.

Every message that a member receives must pass QuickFIX's validation with the stock dictionary.
"""

import asyncio
import threading
from concurrent.futures import Future

from exchange.scenario.virtual import refusal_in
from gateway.config.load import load_config
from gateway.runtime.venue import run_venue
from tests.support.process import SERIES, Served, config_text
from tests.support.quickfix_client import validate
from tests.support.wire import Wire, timestamp

FIX42, FIX44 = "FIX.4.2", "FIX.4.4"
PUT = "XYZ350119P00047500"
PHLX = "ABC350119C00030000"
BUY, SELL = 1, 2


def member(name, role, extra=""):
    return f'[[members]]\nid = "{name}"\nrole = "{role}"\n{extra}\n'


def option_class(symbol, rules, series, extra=""):
    quoters = 'lead = "LEAD"\nquoters = ["MM1", "MM2", "MM3", "MM4"]'
    return f'[[classes]]\nsymbol = "{symbol}"\nrules = "{rules}"\n{quoters}\nseries = {series}\n{extra}\n'


MEMBERS = "".join(
    [
        *(member(name, "market-maker") for name in ("LEAD", "MM1", "MM2", "MM3", "MM4")),
        *(member(name, "rot") for name in ("ROT1", "ROT2")),
        *(member(name, "eam") for name in ("EAM1", "EAM2", "EAM3")),
        member("QUIET", "eam", "auction_notices = false\ncancel_on_disconnect = true"),
        member("DROP", "drop-copy", 'firm = "EAM1"'),
    ]
)


def classes(settings="", series=(SERIES, PUT)):
    """`settings` are those of XYZ."""
    return (
        option_class("XYZ", "ise", list(series), settings)
        + option_class("ABC", "phlx", [PHLX])
        + option_class("ETF", "amex", ["ETF"])
    )


def venue_config(members=MEMBERS, listed=None):
    clock = {"manual": True, "start": "2030-01-07T15:00:00Z", "seed": 1}
    return config_text(members, listed or classes(), clock=clock, admin={"faults": True})


def flatten(fields):
    """A list is a repeating group, and None leaves a field out."""
    text = ""
    for tag, value in fields.items():
        if isinstance(value, list):
            text += f"{tag}={len(value)}|" + "".join(map(flatten, value))
        elif value is not None:
            text += f"{tag}={value}|"
    return text


def order(client_id, side, quantity, price, more=None):
    """For D, or with 41 for G. With no price it is a market order."""
    terms = {40: 2, 44: price} if price else {40: 1}
    return {
        11: client_id,
        21: 1,
        55: SERIES,
        54: side,
        38: quantity,
        **terms,
        60: timestamp(),
        **(more or {}),
    }


def cancel(client_id, original_id, side, more=None):
    return {11: client_id, 41: original_id, 55: SERIES, 54: side, 38: 1, 60: timestamp(), **(more or {})}


def entry(entry_id, bid, ask, more=None, size=10):
    return {299: entry_id, 55: SERIES, **(more or {}), 132: bid, 133: ask, 134: size, 135: size}


def mass_quote(quote_id, *sets, more=None):
    quote_sets = [{302: n, 311: "XYZ", 304: len(each), 295: each} for n, each in enumerate(sets, 1)]
    return {117: quote_id, **(more or {}), 296: quote_sets}


def quote(quote_id, bid, ask, more=None):
    return {117: quote_id, 55: SERIES, 132: bid, 133: ask, 134: 10, 135: 10, **(more or {})}


def cross(cross_id, side, quantity, price, more=None, contra=1):
    """`contra` is the counter-side's capacity."""
    sides = [
        {54: side, 11: cross_id, 38: quantity, 204: 0},
        {54: BUY + SELL - side, 11: f"{cross_id}.contra", 38: quantity, 204: contra},
    ]
    terms = {55: SERIES, 60: timestamp(), 40: 2, 44: price}
    return {548: cross_id, 549: 1, 550: 0, 552: sides, **terms, **(more or {})}


def market_data(request_id, kind, depth=0, types=(0, 1, 2), symbols=(SERIES,), more=None):
    groups = {267: [{269: each} for each in types], 146: [{55: symbol} for symbol in symbols]}
    return {262: request_id, 263: kind, 264: depth, **(more or {}), **groups}


def picks(messages, *tags):
    return [message.pick(*tags) for message in messages]


class Member(Wire):
    def encode(self, msg_type, body="", seq=None):
        return super().encode(msg_type, flatten(body) if isinstance(body, dict) else body, seq)

    def receive(self):
        message = super().receive()
        if message is not None:
            validate(message)
        return message

    def answer(self, msg_type, body):
        """The one message that a request brings."""
        (message,) = self.ask(msg_type, body)
        return message


class ThreadedVenue(Served):
    def __init__(self, folder, text=None, version=FIX44):
        super().__init__(folder, text or venue_config())
        self.version, self._done = version, None

    def start(self):
        started = Future()
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(started),))
        self._thread.start()
        started.result(60)
        return self

    async def _serve(self, started):
        try:
            async with run_venue(load_config(self.config), self.data_dir) as (running, _):
                self.sequencer, self.addresses = running.sequencer, running.addresses()
                self._done, self._loop = asyncio.Event(), asyncio.get_running_loop()
                started.set_result(None)
                await self._done.wait()
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    def connect(self, member, version=None, seq=1):
        self._wires.append(Member(self.address("fix"), member, version or self.version, seq))
        return self._wires[-1]

    def logon(self, member, version=None, seq=1):
        return self.connect(member, version, seq).logon()

    def operate(self, path, body=None, method="POST"):
        status, answer = self.http(method, f"/api/{path}", {} if body is None else body)
        assert status < 300, answer

    def execute(self, command):
        """Straight to the sequencer, as the operator's routes do. Returns why it was refused, or None."""
        applying = asyncio.run_coroutine_threadsafe(self.sequencer.execute(command), self._loop)
        return refusal_in(applying.result(60))

    def advance(self, ms=None):
        self.operate("clock/advance", {} if ms is None else {"ms": ms})

    def quoters(self):
        """Three market makers quoting 10 at 2.00 - 2.20, which is what a PIM needs."""
        makers = [self.logon(name) for name in ("LEAD", "MM1", "MM2")]
        for maker in makers:
            assert maker.answer("S", quote("q", "2.00", "2.20"))[297] == "0"
        return makers

    def stop(self, number=None):
        while self._wires:
            self._wires.pop().close()
        if self._done is not None and self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._done.set)
            self._thread.join()
