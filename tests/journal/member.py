"""A member's FIX engine that forgets nothing, and checks every message against all that it has seen.

It does no I/O, so the same checks serve the simulation and a real exchange that is really killed.
"""

from collections import Counter

from exchange import events as e
from exchange.prices import parse_price
from tests.support.wire import frame, split, timestamp

SESSION_TYPES = frozenset("012345A")
NEVER_RESENT = SESSION_TYPES | {"X"}
ENVELOPE = frozenset((9, 10, 43, 52, 122))


class Member:
    def __init__(self, name, version, stamp=timestamp):
        self.name, self.version, self.stamp = name, version, stamp
        self.sent = {}  # by number: type, body and time
        self.seen = {}  # by number, whether in its turn or not
        self.taken = []  # the application messages that came in their turn
        self.requests = []  # ClOrdIDs, each of which must be answered once
        self.answered = 0
        self.expected = 1
        self.echoed = None
        self.output = bytearray()

    def connect(self):
        self.output.clear()
        self._buffer, self._asked_past, self.logged_on = b"", 0, False
        self.send("A", "98=0|108=30|")

    def send(self, msg_type, body, *client_ids):
        seq = len(self.sent) + 1
        self.sent[seq] = (msg_type, body, self.stamp())
        self.requests += client_ids
        self._write(msg_type, seq, body)

    def ping(self):
        """`echoed` becomes what this returns, unless a gap fill takes the place of either message."""
        marker = str(len(self.sent))
        self.send("1", f"112={marker}|")
        return marker

    def all_answered(self):
        """And logged on, with no gap."""
        in_step = self.logged_on and self.expected > max(self.seen)
        return in_step and self.answered >= len(self.requests)

    def _write(self, msg_type, seq, body):
        header = f"35={msg_type}|34={seq}|49={self.name}|52={self.stamp()}|56=PIMEX|"
        self.output += frame(header + body, self.version)

    def receive(self, data):
        messages, self._buffer = split(self._buffer + data)
        for message in messages:
            self._check(message, int(message[34]))
            self._act(message, int(message[34]))

    def _check(self, message, seq):
        assert message[35] not in "35j", f"the exchange objects: {message}"
        if message[35] == "4":
            for skipped in filter(None, map(self.seen.get, range(seq, int(message[36])))):
                assert skipped[35] in NEVER_RESENT, f"lost: {skipped}"
            return
        if message.get(43) != "Y":
            assert seq not in self.seen and seq >= self.expected, f"number used twice: {message}"
        first = self.seen.setdefault(seq, message)
        assert first is message or _content(first) == _content(message), f"changed: {first} to {message}"

    def _act(self, message, seq):
        msg_type = message[35]
        if msg_type == "A":
            self.logged_on = True
        elif msg_type == "2":
            self._resend(int(message[7]))
        if seq > self.expected > self._asked_past:
            self._asked_past = seq
            self.send("2", f"7={self.expected}|16=0|")
        elif msg_type == "4" and seq <= self.expected:
            self.expected = max(self.expected, int(message[36]))
        elif seq == self.expected:
            self.expected += 1
            if msg_type == "1":
                self.send("0", f"112={message[112]}|")
            elif msg_type == "0":
                self.echoed = message.get(112)
            elif msg_type not in SESSION_TYPES:
                self.taken.append(message)
                self.answered += _is_answer(message)

    def _resend(self, first):
        for seq in range(first, len(self.sent) + 1):
            msg_type, body, time = self.sent[seq]
            if msg_type in SESSION_TYPES:
                msg_type, body = "4", f"123=Y|36={seq + 1}|"
            self._write(msg_type, seq, f"43=Y|122={time}|{body}")


def _content(message):
    return [pair for pair in message.pairs if pair[0] not in ENVELOPE], message.get(122, message[52])


def check_against_journal(members, events):
    """Once all have caught up: each request was acted on once, and the reports held are the journal's."""
    accepted, fills = Counter(), Counter()
    for event in events:
        if isinstance(event, e.Accepted):
            accepted[event.order.member, event.order.client_id] += 1
        elif isinstance(event, e.Trade):
            for order in (event.incoming, event.resting):
                fills[order.member, order.client_id, event.quantity, event.price] += 1
    for member in members:
        reports = [message for message in member.taken if message[35] == "8"]
        answers = [message[11] for message in member.taken if _is_answer(message)]
        assert Counter(answers) == Counter(member.requests), f"{member.name}: not one answer to each request"
        assert len({report[17] for report in reports}) == len(reports), f"{member.name}: an ExecID repeats"
        filled = Counter()
        for report in reports:
            if report[150] == "0":
                accepted[member.name, report[11]] -= 1
            elif report[150] in "12F":
                fills[member.name, report[11], int(report[32]), parse_price(report[31])] -= 1
                filled[report[37]] += int(report[32])
            assert int(report[14]) == filled[report[37]], f"CumQty is not the sum of the fills: {report}"
    assert not +accepted and not -accepted, f"acceptances differ from the journal's: {+accepted} {-accepted}"
    assert not +fills and not -fills, f"fills differ from the journal's: {+fills} {-fills}"


def _is_answer(message):
    if message[35] == "8":
        return message[150] in "058" or (message[150] == "4" and message.get(41, message[11]) != message[11])
    return message[35] == "9"
