"""A token bucket for each sender, in bounded memory."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import Final

MAX_SENDERS: Final = 4_096  # past it, the one heard least recently is forgotten
BURST_SECONDS: Final = 0.25  # this much of the rate may come together; longer than a subscriber's retry


class RateLimit:
    def __init__(self, per_second: int) -> None:
        self._cost = 1 / per_second
        self._paid_until: OrderedDict[Hashable, float] = OrderedDict()

    def allows(self, sender: Hashable, now: float) -> bool:
        return self._paid_until.get(sender, now) < now + BURST_SECONDS

    def charge(self, sender: Hashable, now: float, requests: int = 1) -> None:
        self._paid_until[sender] = max(self._paid_until.pop(sender, now), now) + requests * self._cost
        if len(self._paid_until) > MAX_SENDERS:
            self._paid_until.popitem(last=False)
