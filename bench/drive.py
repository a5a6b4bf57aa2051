"""Two ways to offer load: as fast as a window allows, and at a fixed rate."""

import time
from typing import NamedTuple

from bench.initiator import PATIENCE_SECONDS, BenchError, Initiator, Selector, wait

ACKNOWLEDGED = b"\x01150=0\x01"
QUOTES_ANSWERED = b"\x0135=b\x01"
_REPORT = b"\x0135=8\x01"


class Flood(NamedTuple):
    answers: int
    reports: int
    seconds: float

    @property
    def rate(self) -> float:
        return self.answers / self.seconds


def flood(work: dict[Initiator, list[bytes]], in_flight: int, mark: bytes = ACKNOWLEDGED) -> Flood:
    """Keeps `in_flight` messages unanswered on each session. Each message must bring `mark` once."""
    total = sum(map(len, work.values()))
    sent, answers, reports = dict.fromkeys(work, in_flight), 0, 0
    started = time.perf_counter()
    for session, messages in work.items():
        session.send(b"".join(messages[:in_flight]))
    with Selector(list(work)) as selector:
        while answers < total:
            for session in selector.readable():
                data = session.receive()
                answered, at = data.count(mark), sent[session]
                if answered and at < len(work[session]):
                    session.send(b"".join(work[session][at : at + answered]))
                    sent[session] = at + answered
                answers += answered
                reports += data.count(_REPORT)
    return Flood(answers, reports, time.perf_counter() - started)


def round_trips(session: Initiator, messages: list[bytes]) -> list[float]:
    """Seconds from each send to its acknowledgement, with one order in flight."""
    times = []
    for message in messages:
        started = time.perf_counter()
        session.send(message)
        session.wait_for(ACKNOWLEDGED, 1)
        times.append(time.perf_counter() - started)
    return times


class Pacer:
    """Sends at a fixed rate, answered or not. Latency runs from when an order was due, hiding no stall."""

    def __init__(self, session: Initiator, messages: list[bytes], rate: float) -> None:
        self.session = session
        self.latencies: list[float] = []
        self._messages, self._rate, self._sent = messages, rate, 0
        self._started = self._heard = time.perf_counter()

    @property
    def done(self) -> bool:
        return len(self.latencies) >= len(self._messages)

    def send_due(self) -> float:
        """Returns the seconds until there is more to do."""
        now = time.perf_counter()
        due = min(len(self._messages), int((now - self._started) * self._rate) + 1)
        if self._sent == len(self.latencies):
            self._heard = now
        elif now - self._heard > PATIENCE_SECONDS:
            raise BenchError(f"no answer in {PATIENCE_SECONDS} s")
        if due > self._sent:
            self.session.send(b"".join(self._messages[self._sent : due]))
            self._sent = due
        if due == len(self._messages):
            return 0.01
        return max(0.0, self._started + due / self._rate - time.perf_counter())

    def receive(self) -> None:
        answered, first = self.session.receive().count(ACKNOWLEDGED), len(self.latencies)
        self._heard = time.perf_counter()
        elapsed = self._heard - self._started
        self.latencies += [elapsed - number / self._rate for number in range(first, first + answered)]


def paced(session: Initiator, messages: list[bytes], rate: float) -> list[float]:
    pacer = Pacer(session, messages, rate)
    while not pacer.done:
        if wait([session], pacer.send_due()):
            pacer.receive()
    return pacer.latencies


def percentile(values: list[float], percent: float) -> float:
    return sorted(values)[min(len(values) - 1, int(len(values) * percent / 100))]


def spread(seconds: list[float]) -> str:
    shown = [f"p{percent} {percentile(seconds, percent) * 1e3:.2f}" for percent in (50, 90, 99, 99.9)]
    return f"{', '.join(shown)}, max {max(seconds) * 1e3:.2f} ms"
