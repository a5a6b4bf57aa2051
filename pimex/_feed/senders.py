"""Decides which of the senders at a feed's address is the subscriber's exchange. No I/O.

Any number of exchanges may send to one address, and two that start in the same second give their sessions the
same name. The subscriber's own is the one behind its request port. So a new sender's packets are held until
that port, asked for one of them, answers with the same bytes.

The port may be out of reach, as when a standby takes over on another machine. A sender that gets no answer
is then followed only if it looks like a successor: see `_succeeds`.
"""

import logging
from typing import Final

from pimex._feed.reassembly import RETRY_SECONDS, Reassembler
from pimex._wire.mold import END_OF_SESSION, HEADER, Packet, parse_packet

MAX_SENDERS: Final = 16
MAX_HELD_PACKETS: Final = 4_096  # for each; later ones can be requested
CHECKS: Final = 8  # unanswered, before the request port counts as out of reach
_SILENCE_SECONDS: Final = CHECKS * RETRY_SECONDS  # longer than a heartbeat's interval

Address = tuple[str, int]
log = logging.getLogger("pimex.feed")


class _Sender:
    def __init__(self, session: bytes, address: Address, now: float) -> None:
        self.session, self.address = session, address
        self.first_heard = self.last_heard = now
        self.held: dict[int, Packet] = {}  # by first number
        self.next_seq = 1  # as its last heartbeat had it
        self.checked_seq = 1  # the request port has all before this
        self.checked_at = float("-inf")
        self.unanswered = 0
        self.confirmed = False  # the request port knows its session
        self.trusted = False  # its packets need no check
        self.contradicted = False  # the request port has other messages under its numbers
        self.ended = False
        self.reported = False

    def __str__(self) -> str:
        return "session {!r} from {}:{}".format(self.session.decode("latin-1"), *self.address)


class Senders:
    def __init__(self, reassembler: Reassembler) -> None:
        self._reassembler = reassembler
        self._senders: dict[tuple[bytes, Address], _Sender] = {}
        self._followed: _Sender | None = None

    def receive(self, datagram: bytes, address: Address, now: float) -> None:
        """A datagram that came to the feed's address."""
        packet = parse_packet(datagram)
        if packet is None:
            return
        sender = self._senders.get((packet.session, address)) or self._add(packet.session, address, now)
        sender.last_heard = now
        if not packet.blocks:
            sender.next_seq = packet.first
            sender.ended |= HEADER.unpack_from(datagram)[2] == END_OF_SESSION
        if sender.trusted:
            self._reassembler.add(packet)
        elif packet.blocks and not sender.contradicted and len(sender.held) < MAX_HELD_PACKETS:
            if not sender.held and sender.confirmed:
                sender.checked_at = float("-inf")  # check its first messages at once
            sender.held[packet.first] = packet

    def receive_answer(self, datagram: bytes) -> None:
        """A datagram from the request port."""
        answer = parse_packet(datagram)
        if answer is None or not answer.blocks:
            return
        for sender in self._senders.values():
            if sender.session == answer.session and not sender.contradicted:
                sender.confirmed = True
                if not sender.trusted:
                    self._compare(sender, answer)
        if self._followed and self._followed.session == answer.session:
            self._reassembler.add(answer)

    def checks(self, now: float) -> list[bytes]:
        """What to send to the request port. Call it after receiving, and every `RETRY_SECONDS`."""
        requests = []
        for sender in self._senders.values():
            unchecked = sender.held or sender.next_seq > sender.checked_seq
            if sender.trusted or sender.contradicted or not unchecked:
                continue
            if now < sender.checked_at + RETRY_SECONDS:
                continue
            if sender.unanswered >= CHECKS:
                if self._succeeds(sender, now):
                    log.warning("following UDP %s, though the request port does not answer for it", sender)
                    self._trust(sender)
                    continue
                self._report(sender)
                if sender.last_heard < sender.checked_at:
                    continue
            sender.checked_at = now
            sender.unanswered += 1
            seq = next(reversed(sender.held), sender.next_seq - 1)
            requests.append(HEADER.pack(sender.session, seq, 1))
        return requests

    def _add(self, session: bytes, address: Address, now: float) -> _Sender:
        if len(self._senders) >= MAX_SENDERS:
            others = (each for each in self._senders.values() if each is not self._followed)
            quietest = min(others, key=lambda each: each.last_heard)
            del self._senders[quietest.session, quietest.address]
        sender = self._senders[session, address] = _Sender(session, address, now)
        return sender

    def _compare(self, sender: _Sender, answer: Packet) -> None:
        followed = self._followed
        if sent := sender.held.get(answer.first):
            if sent.blocks[0] == answer.blocks[0]:
                self._trust(sender)
            else:
                sender.contradicted = True
                sender.held.clear()
                self._report(sender)
        elif not sender.held and answer.first == sender.next_seq - 1:
            # A heartbeat has nothing to compare. What it says of the session is true, whoever sent it.
            sender.checked_seq, sender.unanswered = sender.next_seq, 0
            if followed is None or followed.session != sender.session:
                self._follow(sender)
            self._reassembler.add(Packet(sender.session, sender.next_seq, []))

    def _succeeds(self, sender: _Sender, now: float) -> bool:
        """Whether it carries on from the one that we follow, rather than running beside it."""
        followed = self._followed
        if followed is None or followed is sender:
            return True
        overlap = followed.last_heard - sender.first_heard
        if sender.session == followed.session:
            # A deposed primary may send a last heartbeat after the standby's first packet.
            silent = followed.last_heard < min(sender.last_heard, now - _SILENCE_SECONDS)
            return silent and overlap < _SILENCE_SECONDS
        # One that crashed will be back with its session. Its request port confirms any other.
        return overlap < 0 and (followed.ended or not followed.confirmed)

    def _follow(self, sender: _Sender) -> None:
        if self._followed and self._followed is not sender:
            self._followed.trusted = False
            self._followed.checked_seq = self._followed.next_seq
        self._followed = sender
        self._reassembler.reopen(sender.session)

    def _trust(self, sender: _Sender) -> None:
        self._follow(sender)
        sender.trusted, sender.unanswered = True, 0
        for packet in sender.held.values():
            self._reassembler.add(packet)
        sender.held.clear()
        if sender.next_seq > 1:
            self._reassembler.add(Packet(sender.session, sender.next_seq, []))

    def _report(self, sender: _Sender) -> None:
        if not sender.reported:
            sender.reported = True
            log.warning("ignoring UDP %s: it is not the exchange at the request port", sender)
