"""The embedded MQTT broker, as the matching process sees it: a port, and the child that serves it."""

from gateway.base.listening import listen
from gateway.config.model import MqttConfig
from gateway.feed import link
from gateway.feed.child import Child
from pimex._wire.broker_url import BrokerUrl

_REMEDY = 'change [mqtt] port or host, or set broker = "mqtt://host:port" to use a broker that is running'


class Broker:
    def __init__(self, config: MqttConfig) -> None:
        # The port is held here, so that it stays the same if the child has to be restarted.
        self._listener = listen("MQTT", config.host, config.port, _REMEDY)
        self.address = BrokerUrl(config.host, self._listener.getsockname()[1]).address
        self.child = Child(link.Settings(self._listener.fileno()))

    async def finish(self) -> None:
        await self.child.finish()
        self._listener.close()
