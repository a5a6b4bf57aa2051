"""The embedded broker leans on amqtt's internals. These fail when a new amqtt changes them.

Then read amqtt's change against gateway/feed/publisher/broker.py, and record the new digest here.
"""

import hashlib
import inspect

import pytest
from amqtt.broker import Broker
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import Session

from gateway.feed.publisher.broker import EmbeddedBroker

OVERRIDDEN = {
    Broker._handle_client_session: "8b1b52a03df9",
    Broker.add_subscription: "07757b63113c",
    Broker._del_subscription: "415f349273b0",
    Broker._publish_retained_messages_for_subscription: "d6ad257821ba",
    Broker._handle_disconnect: "8c3b8702f356",
}
# These call the overrides, or use the session's queues that the broker replaces.
RELIED_ON = {
    Broker._client_connected: "432b724bc4fb",
    Broker._client_message_loop: "916c4647c338",
    Broker._handle_subscription: "3dae18afa195",
    Broker._handle_unsubscription: "29253b1b6303",
    BrokerProtocolHandler._handle_qos0_message_flow: "e7a88a9f360f",
    BrokerProtocolHandler._handle_qos1_message_flow: "944e6a8130c7",
    BrokerProtocolHandler._handle_qos2_message_flow: "f2d96f1fc4ec",
    Session.__init__: "ad7888c0daff",
}


def test_every_override_is_listed():
    overrides = {name for name in vars(EmbeddedBroker) if not name.startswith("__") and hasattr(Broker, name)}
    assert overrides == {method.__name__ for method in OVERRIDDEN}


@pytest.mark.parametrize("method", OVERRIDDEN | RELIED_ON, ids=lambda method: method.__qualname__)
def test_amqtt_has_not_changed(method):
    digest = hashlib.sha256(inspect.getsource(method).encode()).hexdigest()[:12]
    assert digest == (OVERRIDDEN | RELIED_ON)[method]
