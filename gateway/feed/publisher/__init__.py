"""The MQTT publisher's own process, with the embedded broker. The matching process never imports this."""
