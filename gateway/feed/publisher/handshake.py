"""Refuses a CONNECT in a version that amqtt does not speak, in a form that its sender can read.

amqtt parses the whole packet as 3.1.1 before it looks at the version, and hangs up when that fails.
"""

import re
from typing import Final, NamedTuple

# The packet's type, its length, the protocol's name (MQIsdp in 3.1) and its level.
_CONNECT: Final = re.compile(rb"\x10[\x80-\xff]{0,3}[\x00-\x7f]\x00(?:\x04MQTT|\x06MQIsdp)(.)", re.DOTALL)
_MQTT_311: Final = 4
_MQTT_5: Final = 5
_VERSIONS: Final = {3: "MQTT 3.1", _MQTT_5: "MQTT 5"}
_CONNACK: Final = 0x20
_UNACCEPTABLE_VERSION: Final = 0x01  # before MQTT 5
UNSUPPORTED_VERSION: Final = 0x84  # from MQTT 5
_REASON_STRING: Final = 0x1F
_ADVICE: Final = "the embedded broker speaks MQTT 3.1.1; connect with that, or use an outside broker"


class Refusal(NamedTuple):
    connack: bytes
    reason: str


def check_version(packet: bytes) -> Refusal | None:
    connect = _CONNECT.match(packet)
    if connect is None or (level := connect[1][0]) == _MQTT_311:
        return None
    if level == _MQTT_5:
        text = _ADVICE.encode()  # short enough for each length below to take one byte
        properties = bytes([_REASON_STRING]) + len(text).to_bytes(2) + text
        body = bytes([0, UNSUPPORTED_VERSION, len(properties)]) + properties
    else:
        body = bytes([0, _UNACCEPTABLE_VERSION])
    version = _VERSIONS.get(level, "an unknown version")
    return Refusal(bytes([_CONNACK, len(body)]) + body, f"it asked for {version}, but {_ADVICE}")
