"""Subscribers to the exchange's market data. Both yield the same frozen messages, with `Decimal` prices.

async with MqttSubscriber("mqtt://127.0.0.1:1883", option_class="XYZ") as feed:
    async for message in feed:
        if isinstance(message, Trade):
            print(message.series, message.size, message.price)
"""

from pimex._feed.messages import (
    Auction,
    Bbo,
    Correction,
    Depth,
    Directory,
    FeedError,
    Message,
    RestingOrder,
    Spread,
    SpreadAuction,
    SpreadBbo,
    SpreadTrade,
    Status,
    SystemEvent,
    TopOfMarket,
    Trade,
)
from pimex._feed.mqtt_subscriber import MqttSubscriber
from pimex._feed.udp_subscriber import UdpSubscriber

__all__ = [
    "Auction",
    "Bbo",
    "Correction",
    "Depth",
    "Directory",
    "FeedError",
    "Message",
    "MqttSubscriber",
    "RestingOrder",
    "Spread",
    "SpreadAuction",
    "SpreadBbo",
    "SpreadTrade",
    "Status",
    "SystemEvent",
    "TopOfMarket",
    "Trade",
    "UdpSubscriber",
]
