"""Keeps a connection alive, and finds out when it is not, by the interval that its Logon gave."""

from exchange.terms import SECOND
from gateway.fix.link import Link
from gateway.fix.replies import Replies


class Pulse:
    def __init__(self, link: Link, replies: Replies) -> None:
        self._link = link
        self._replies = replies
        self._interval_ns = 0  # none: no heartbeats
        self._tested_at = 0

    def start(self, seconds: int, now: int) -> None:
        self._interval_ns = seconds * SECOND
        self._link.last_sent = now

    def tick(self, now: int, last_heard: int) -> None:
        if not self._interval_ns:
            return
        if now < self._tested_at:  # the clock was set back
            self._tested_at = 0
        patience = self._interval_ns * 6 // 5
        if self._tested_at > last_heard:
            if now - self._tested_at >= patience:
                self._link.drop("no answer to a TestRequest")
        elif now - last_heard >= patience:
            self._tested_at = now
            self._replies.test_request()
        elif not 0 <= now - self._link.last_sent < self._interval_ns:
            self._link.last_sent = now
            self._replies.heartbeat()
