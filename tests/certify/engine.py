"""An engine with a bug on request: a session layer of its own, under the example's `Trader`."""

import asyncio
import runpy
from contextlib import suppress

from tests.support.process import ROOT
from tests.support.wire import frame, split, timestamp

EXAMPLE = ROOT / "examples" / "quickfix_engine.py"
Trader = runpy.run_path(str(EXAMPLE))["Trader"]

ADMIN = set("012345A")


def flat(fields):
    return "".join(
        f"{tag}={len(value)}|" + "".join(map(flat, value)) if isinstance(value, list) else f"{tag}={value}|"
        for tag, value in fields.items()
    )


class Engine:
    def __init__(self, member, bug="", heartbeat=60, password=None, version="FIX.4.4"):
        self.version = version
        self.member, self.bug, self.heartbeat, self.password = member, bug, heartbeat, password
        self.trader = BuggyTrader(self)
        self.sent = {}
        self.next_in = 1
        self.asked = self.done = False

    async def run(self, address):
        while not self.done:
            reader, self.writer = await asyncio.open_connection(*address)
            beating = asyncio.create_task(self.beat())
            try:
                self.log_on()
                buffer = b""
                with suppress(ConnectionError):
                    while data := await reader.read(65536):
                        messages, buffer = split(buffer + data)
                        for message in messages:
                            self.receive(message)
            finally:
                beating.cancel()
                self.writer.close()

    def log_on(self):
        fields = {98: 0, 108: self.heartbeat} | ({554: self.password} if self.password else {})
        if self.bug == "resets at each logon":
            self.sent, self.next_in, fields[141] = {}, 1, "Y"
        if self.bug == "expects yesterday's numbers":
            fields[789] = 50
        self.asked = False
        self.send("A", fields)

    async def beat(self):
        while self.heartbeat and self.bug != "no heartbeats":
            await asyncio.sleep(self.heartbeat / 2)
            self.send("0", {})

    def write(self, msg_type, seq, time, body):
        self.writer.write(
            frame(f"35={msg_type}|34={seq}|49={self.member}|52={time}|56=PIMEX|{body}", self.version)
        )

    def send(self, msg_type, fields):
        seq = len(self.sent) + 1
        self.sent[seq] = msg_type, timestamp(), flat(fields)
        self.write(msg_type, seq, *self.sent[seq][1:])

    def log_out(self):
        self.done = True
        if self.bug == "hangs up":
            self.writer.close()
        else:
            self.send("5", {})

    def receive(self, message):
        seq, kind = int(message[34]), message[35]
        if kind == "5":
            if not self.done:
                self.log_out()
            return
        if kind == "2" and not message.get(43):
            self.resend(int(message[7]))
        if kind == "A":
            self.trader.on_logon()
        if seq > self.next_in and self.bug != "ignores gaps":
            if not self.asked:
                self.send("2", {7: self.next_in + (self.bug == "asks for too little"), 16: 0})
            self.asked = True
        elif seq >= self.next_in:
            self.asked, self.next_in = False, int(message[36]) if kind == "4" else seq + 1
            if kind == "1":
                wrong = self.bug == "drops TestReqID" and message[112] != "certify-1"
                self.send("0", {} if wrong else {112: message[112]})
            elif kind not in ADMIN:
                if (self.version == "FIX.4.2" and message.get(150) in ("1", "2")) or message.get(20) == "1":
                    message[150] = "H" if message[20] == "1" else "F"
                self.trader.on_message(message)
        elif self.bug == "takes old numbers" and kind == "8":
            self.trader.on_fill(message)

    def resend(self, first):
        for seq in range(first, len(self.sent) + 1):
            kind, time, body = self.sent[seq]
            now, header = timestamp(), f"43=Y|122={time}|"
            if kind in ADMIN and self.bug != "resends heartbeats":
                kind, body = "4", f"36={seq + 1}|" + "123=Y|" * (self.bug != "resets for a gap")
            elif self.bug == "resends with no flag":
                header = ""
            elif self.bug == "resends changed":
                body = body.replace("38=10", "38=11")
            self.write(kind, seq, now, header + body)


class BuggyTrader(Trader):
    def __init__(self, engine):
        self.bug, self.really_send = engine.bug, engine.send
        super().__init__(self.send_badly, engine.log_out)
        self.first_ids, self.filled, self.notice = {}, 0, None

    def send_badly(self, kind, fields):
        bug = self.bug
        if bug == "sends prices in dimes" and 44 in fields:
            fields[44] = float(fields[44]) / 10
        elif bug == "sends twice" and kind == "D":
            self.really_send(kind, fields | {11: "again"})
        elif bug == "leaves out the side" and kind == "D":
            del fields[54]
        elif bug == "replaces with what is left" and kind == "G":
            fields[38] = int(fields[38]) - self.filled
        elif bug == "cancels by the first id" and kind in "FG":
            fields[41] = self.first_ids.setdefault(id(self.orders[fields[41]]), fields[41])
        elif bug == "swaps the legs" and kind == "AB":
            fields[555][0][624], fields[555][1][624] = 2, 1
        elif bug == "quotes one series" and kind == "i":
            fields[296][0] |= {304: 1, 295: fields[296][0][295][:1]}
        elif bug == "never re-enters":
            fields.pop(9374, None)
        elif bug == "drops the auction id":
            fields.pop(9370, None)
        elif bug == "always improves downward" and 9370 in fields:
            fields[44] = f"{float(fields[44]) - 0.01:.2f}"
        elif bug == "responds twice" and 9370 in fields:
            self.really_send(kind, fields | {11: f"{fields[11]}+"})
        self.really_send(kind, fields)

    def on_logon(self):
        if self.bug != "thinks quotes survive":
            super().on_logon()

    def on_message(self, message):
        bug, kind = self.bug, message[35]
        if bug == "cancel reject means working" and kind == "9":
            self.orders[message[11]].working = True
        elif bug == "halt means cancelled" and kind == "h":
            for order in self.orders.values():
                order.working = False
        elif bug == "rejects status messages" and kind == "h":
            self.send("j", {45: message[34], 372: kind, 380: 3, 58: "unsupported"})
        elif bug == "rejects news" and kind == "B":
            self.send("j", {45: message[34], 372: kind, 380: 3})
        elif bug == "deaf to auctions" and kind == "X":
            pass
        elif bug == "slow" and kind == "X":
            if message[279] == "2":
                self.on_auction(message)
        elif bug == "waits for the deadline" and kind == "X" and message[279] == "0":
            if self.notice is None or self.notice[126] < timestamp():
                self.notice = message
                self.on_auction(message)
        else:
            super().on_message(message)

    def on_report(self, report):
        bug, kind = self.bug, report[150]
        self.filled = int(report[14])
        if bug == "trusts new numbers":
            self.exec_ids.clear()
        if bug == "assumes it wins" and kind == "0" and 198 in report:
            self.on_fill(report | {32: report[38]})
        if bug == "counts the spread too" and report.get(442) == "3" and kind == "F":
            self.position[report[48][2:20]] += int(report[32])
        ignored = {
            "ignores refusals": kind == "8",
            "ignores cancels it did not ask for": kind == "4" and 41 not in report,
            "ignores busts": kind == "H",
            "ignores fills of quotes": report[11] not in self.orders,
        }
        if not ignored.get(bug):
            super().on_report(report)

    def on_fill(self, report):
        super().on_fill(report | {32: report[14]} if self.bug == "adds up CumQty" else report)
