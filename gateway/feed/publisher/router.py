"""The embedded broker's subscriptions and retained messages, each with a limit."""

from functools import lru_cache
from typing import Any, Final

from amqtt.mqtt.packet import PUBLISH, MQTTFixedHeader
from paho.mqtt.matcher import MQTTMatcher

from gateway.feed.publisher.connection import Connection
from gateway.feed.publisher.topics import ROOT

MAX_FILTERS: Final = 200_000  # of all clients together
MAX_FILTER_LENGTH: Final = 256
MAX_FOREIGN_RETAINED: Final = 256  # topics outside the exchange's
_CACHED_AUDIENCES: Final = 256
_RETAINED_PER_TURN: Final = 500  # of the event loop


class Router:
    def __init__(self) -> None:
        self._subscribers = _matcher()  # a set of connections for each filter
        self._filters = 0
        self.audience = lru_cache(_CACHED_AUDIENCES)(self._audience)
        self._retained: dict[str, bytes] = {}
        self._foreign: set[str] = set()

    def _audience(self, topic: str) -> frozenset[Connection]:
        return frozenset().union(*self._subscribers.iter_match(topic)) if self._filters else frozenset()

    def subscribe(self, connection: Connection, topic_filter: str) -> bool:
        if topic_filter in connection.filters:
            return True
        if self._filters >= MAX_FILTERS or not _valid_filter(topic_filter):
            return False
        connection.filters.add(topic_filter)
        self._filters += 1
        self.audience.cache_clear()
        try:
            self._subscribers[topic_filter].add(connection)
        except KeyError:
            self._subscribers[topic_filter] = {connection}
        return True

    def unsubscribe(self, connection: Connection, topic_filter: str) -> bool:
        if topic_filter not in connection.filters:
            return False
        connection.filters.remove(topic_filter)
        self._filters -= 1
        self.audience.cache_clear()
        self._subscribers[topic_filter].remove(connection)
        if not self._subscribers[topic_filter]:
            del self._subscribers[topic_filter]
        return True

    def leave(self, connection: Connection) -> None:
        for topic_filter in list(connection.filters):
            self.unsubscribe(connection, topic_filter)

    def publish(self, topic: str, payload: bytes, retain: bool) -> None:
        if not topic or _has_wildcard(topic):
            return
        if retain:
            self.retain(topic, payload)
        packet = _packet(topic, payload, retained=False)
        for connection in self.audience(topic):
            connection.post(packet)

    def retain(self, topic: str, payload: bytes) -> None:
        if not payload:
            self._retained.pop(topic, None)
            self._foreign.discard(topic)
        elif topic.startswith(f"{ROOT}/") or topic in self._foreign:
            self._retained[topic] = payload
        elif len(self._foreign) < MAX_FOREIGN_RETAINED:
            self._foreign.add(topic)
            self._retained[topic] = payload

    async def send_retained(self, connection: Connection, topic_filter: str) -> None:
        """As fast as the client reads, and without holding up the live feed."""
        retained, wanted = self._retained, _matcher()
        wanted[topic_filter] = True
        if _has_wildcard(topic_filter):
            prefix = topic_filter.replace("#", "+").partition("+")[0].rstrip("/")
            topics = [topic for topic in retained if topic.startswith(prefix)]
        else:
            topics = [topic_filter] if topic_filter in retained else []
        payloads = [retained[topic] for topic in topics]
        for at in range(0, len(topics), _RETAINED_PER_TURN):
            if at and not await connection.wait_for_room():
                return
            some = slice(at, at + _RETAINED_PER_TURN)
            # One that has been replaced meanwhile has reached this client live.
            packets = (
                _packet(topic, payload, retained=True)
                for topic, payload in zip(topics[some], payloads[some], strict=True)
                if retained.get(topic) is payload and any(wanted.iter_match(topic))
            )
            connection.write(b"".join(packets))


def _matcher() -> Any:
    return MQTTMatcher()  # type: ignore[no-untyped-call]


def _packet(topic: str, payload: bytes, retained: bool) -> bytes:
    name = topic.encode()
    body = len(name).to_bytes(2) + name + payload
    return MQTTFixedHeader(PUBLISH, int(retained), len(body)).to_bytes() + body


def _has_wildcard(topic: str) -> bool:
    return "+" in topic or "#" in topic


def _valid_filter(topic_filter: str) -> bool:
    """A wildcard is a whole level, and `#` the last."""
    *levels, last = topic_filter.split("/")
    whole = all(level == "+" or not _has_wildcard(level) for level in levels)
    return (
        0 < len(topic_filter) <= MAX_FILTER_LENGTH
        and whole
        and (last in ("+", "#") or not _has_wildcard(last))
    )
