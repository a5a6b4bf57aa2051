"""A MoldUDP64 receiver with no I/O: packets in, in any order; messages out, in order and once.

Each packet, even a heartbeat, shows how far its session has got. Whatever is missing short of that is asked
for, a window at a time. A gap is given up only when nobody can fill it: a newer session has begun, or the
exchange answers that it has pruned those messages.
"""

from collections import deque
from typing import Final

from pimex._wire.mold import HEADER, MESSAGES_PER_PACKET, Packet, first_kept

MAX_HELD: Final = 250_000  # messages; more are let go, and asked for when their turn comes
RETRY_SECONDS: Final = 0.2
_REQUESTS: Final = 32  # at once
_WINDOW: Final = _REQUESTS * MESSAGES_PER_PACKET
_MAX_SESSIONS: Final = 16


class _Session:
    def __init__(self, name: bytes, next_seq: int) -> None:
        self.name = name
        self.next_seq = next_seq
        self.horizon = next_seq  # all before this are known to exist
        self.held: dict[int, bytes] = {}
        self.asked_through = 0
        self.retry_at = 0.0


class Reassembler:
    def __init__(self, from_start: bool, per_packet: int = MESSAGES_PER_PACKET) -> None:
        self._per_packet = per_packet
        self.lost = 0
        self._from_start = from_start
        self._sessions: deque[_Session] = deque()  # oldest first; all but the last are over
        self._finished: deque[_Session] = deque(maxlen=_MAX_SESSIONS)

    @property
    def session(self) -> bytes | None:
        return self._sessions[0].name if self._sessions else None

    def reopen(self, name: bytes) -> None:
        """If that session gave way to another, it now carries on from where it was left."""
        for sessions in (self._finished, self._sessions):
            if session := next((each for each in sessions if each.name == name), None):
                sessions.remove(session)
                self._sessions.append(session)
                return

    def add(self, packet: Packet) -> None:
        if any(each.name == packet.session for each in self._finished):
            return
        session = next((each for each in self._sessions if each.name == packet.session), None)
        if session is None:
            if len(self._sessions) >= _MAX_SESSIONS:
                return
            session = _Session(packet.session, 1 if self._from_start or self._sessions else packet.first)
            self._sessions.append(session)
        session.horizon = max(session.horizon, packet.first + len(packet.blocks))
        if len(session.held) < MAX_HELD or packet.first < session.next_seq + _WINDOW:
            for seq, block in enumerate(packet.blocks, packet.first):
                if seq >= session.next_seq:
                    session.held[seq] = block

    def take(self) -> tuple[int, bytes] | None:
        """The next block and its number, if it has come."""
        while self._sessions:
            session = self._sessions[0]
            block = session.held.pop(session.next_seq, None)
            if block is not None and (kept := first_kept(block)) is not None:
                resume = max(session.next_seq + 1, min(kept, session.horizon))
                self.lost += resume - session.next_seq
                session.next_seq = resume
                session.held = {seq: held for seq, held in session.held.items() if seq >= resume}
                continue
            if block is not None:
                session.next_seq += 1
                return session.next_seq - 1, block
            if len(self._sessions) == 1:
                break
            resume = min(session.held, default=session.horizon)
            self.lost += resume - session.next_seq
            session.next_seq = resume
            if not session.held:
                self._finished.append(self._sessions.popleft())
        return None

    def requests(self, now: float) -> list[bytes]:
        """What to send to the request port. Call it when `take` has nothing, and every `RETRY_SECONDS`."""
        if not self._sessions:
            return []
        session = self._sessions[0]
        seq, stop = session.next_seq, min(session.horizon, session.next_seq + _REQUESTS * self._per_packet)
        if seq >= stop or (seq < session.asked_through and now < session.retry_at):
            return []
        session.asked_through, session.retry_at = stop, now + RETRY_SECONDS
        requests = []
        while seq < stop:
            count = 0
            while count < self._per_packet and seq + count < stop and seq + count not in session.held:
                count += 1
            if count:
                requests.append(HEADER.pack(session.name, seq, count))
            seq += count or 1
        return requests
