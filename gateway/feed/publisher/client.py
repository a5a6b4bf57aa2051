"""The publisher's MQTT client.

Under MQTT 3.1.1 a broker acknowledges even a message that it discards, so an outside broker is spoken to in
MQTT 5 if it can be. aiomqtt passes on neither that version's reason codes nor its receive maximum, so two
of its callbacks are extended here.
"""

import os
import socket
import ssl
from typing import Any, Final

import aiomqtt
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from gateway.feed import link
from gateway.feed.publisher.handshake import UNSUPPORTED_VERSION
from gateway.feed.publisher.outbox import MESSAGES_IN_FLIGHT

ACKNOWLEDGE_SECONDS: Final = 10
_CONNECT_SECONDS: Final = 5.0


class Client(aiomqtt.Client):
    def __init__(self, settings: link.Settings, mqtt5: bool) -> None:
        super().__init__(
            settings.host,
            settings.port,
            username=settings.username,
            password=settings.password,
            identifier=f"pimex-{os.urandom(8).hex()}",
            protocol=aiomqtt.ProtocolVersion.V5 if mqtt5 else aiomqtt.ProtocolVersion.V311,
            timeout=_CONNECT_SECONDS,
            keepalive=ACKNOWLEDGE_SECONDS,
            max_inflight_messages=MESSAGES_IN_FLIGHT,
            tls_context=ssl.create_default_context(cafile=settings.tls_ca) if settings.tls else None,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self.pending_calls_threshold = MESSAGES_IN_FLIGHT
        self.window = MESSAGES_IN_FLIGHT  # how many unacknowledged messages the broker allows
        self.refusals: list[str] = []  # the broker's reason for each message that it discarded

    def _on_connect(
        self, client: Any, userdata: Any, flags: Any, reason_code: ReasonCode, properties: Any = None
    ) -> None:
        self.window = min(self.window, getattr(properties, "ReceiveMaximum", self.window))
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_publish(
        self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Properties
    ) -> None:
        if reason_code.is_failure:
            self.refusals.append(str(reason_code))
        super()._on_publish(client, userdata, mid, reason_code, properties)


def refused_the_version(error: Exception) -> bool:
    return isinstance(error, aiomqtt.MqttCodeError) and error.rc == UNSUPPORTED_VERSION


def gave_no_answer(error: Exception) -> bool:
    """Some 3.1.1 brokers just hang up on MQTT 5, which aiomqtt reports as a time-out."""
    return isinstance(error.__context__, TimeoutError)
