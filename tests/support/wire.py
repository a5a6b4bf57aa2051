"""A bare FIX client that shares no code with the exchange. `|` stands for SOH."""

import socket
from datetime import UTC, datetime

SOH = "\x01"


def timestamp():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def frame(body, version="FIX.4.4"):
    body = body.replace("|", SOH)
    data = f"8={version}{SOH}9={len(body)}{SOH}{body}".encode("latin-1")
    return data + b"10=%03d\x01" % (sum(data) % 256)


class Message(dict):
    """Each tag's first value; `pairs` has them all, and `raw` the bytes."""

    def __init__(self, raw):
        self.raw = raw
        fields = (field.partition("=") for field in raw.decode("latin-1").split(SOH)[:-1])
        self.pairs = [(int(tag), value) for tag, _, value in fields]
        super().__init__(reversed(self.pairs))

    def all(self, tag):
        return [value for each, value in self.pairs if each == tag]

    def pick(self, *tags):
        return tuple(self.get(tag) for tag in tags)

    def __repr__(self):
        return self.raw.decode("latin-1").replace(SOH, "|")


def split(buffer):
    """The whole messages at the start of `buffer`, and the rest."""
    messages, at = [], 0
    while (length_at := buffer.find(b"\x019=", at)) >= 0 and (
        body_at := buffer.find(b"\x01", length_at + 1)
    ) > 0:
        end = body_at + 1 + int(buffer[length_at + 3 : body_at]) + 7
        if end > len(buffer):
            break
        assert int(buffer[end - 4 : end - 1]) == sum(buffer[at : end - 7]) % 256, buffer[at:end]
        messages.append(Message(buffer[at:end]))
        at = end
    return messages, buffer[at:]


class Wire:
    def __init__(self, address, member, version="FIX.4.4", seq=1, timeout=20):
        self.member, self.version, self.seq = member, version, seq
        self.socket = socket.create_connection(address, timeout)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._buffer, self._ready = b"", []

    def encode(self, msg_type, body="", seq=None):
        """Takes the next sequence number unless one is given."""
        if seq is None:
            seq, self.seq = self.seq, self.seq + 1
        header = f"35={msg_type}|34={seq}|49={self.member}|52={timestamp()}|56=PIMEX|"
        return frame(header + (body.rstrip("|") + "|" if body else ""), self.version)

    def send(self, msg_type, body="", seq=None):
        self.socket.sendall(self.encode(msg_type, body, seq))

    def receive(self):
        """The next message, or None once the connection has ended."""
        while not self._ready:
            try:
                data = self.socket.recv(65536)
            except ConnectionResetError:
                data = b""
            if not data:
                return None
            self._ready, self._buffer = split(self._buffer + data)
        return self._ready.pop(0)

    def logon(self, extra="", heartbeat=600):
        """By default no heartbeat is due, either way, within the time that a test may take."""
        self.send("A", f"98=0|108={heartbeat}|{extra}")
        reply = self.receive()
        assert reply and reply[35] == "A", reply
        return self

    def logout(self):
        """Returns once the exchange has closed the connection."""
        self.send("5")
        while self.receive() is not None:
            pass

    def drain(self):
        """All that the exchange sends before it answers a TestRequest sent now."""
        marker = f"drain{self.seq}"
        self.send("1", f"112={marker}")
        messages = []
        while True:
            message = self.receive()
            assert message is not None, f"disconnected after {messages}"
            if message[35] == "0" and message.get(112) == marker:
                return messages
            messages.append(message)

    def ask(self, msg_type, body=""):
        self.send(msg_type, body)
        return self.drain()

    def order(self, client_id, side, quantity, price, series, extra=""):
        """A limit order, or a market order with no price. Returns all that it brings."""
        terms = f"40=2|44={price}" if price else "40=1"
        side = {"buy": 1, "sell": 2}[side]
        return self.ask(
            "D", f"11={client_id}|21=1|55={series}|54={side}|38={quantity}|{terms}|60={timestamp()}|{extra}"
        )

    def close(self):
        self.socket.close()
