"""Where an MQTT broker is, for the publisher and for subscribers."""

from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from pimex._wire.addresses import join_address


class BrokerUrl(NamedTuple):
    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = None

    @property
    def address(self) -> str:
        return join_address(self.host, self.port)


def parse_broker_url(text: str) -> BrokerUrl:
    """Takes "mqtt://host:port", "mqtts://host:port" or just "host:port". Raises ValueError."""
    url = urlsplit(text if "://" in text else f"mqtt://{text}")
    if url.scheme not in ("mqtt", "mqtts") or not url.hostname:
        raise ValueError("a broker is written mqtt://host:port or mqtts://host:port")
    tls = url.scheme == "mqtts"
    username, password = (part and unquote(part) for part in (url.username, url.password))
    return BrokerUrl(url.hostname, url.port or (8883 if tls else 1883), tls, username, password)
