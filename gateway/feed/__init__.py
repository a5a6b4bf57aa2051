"""Market data: everything on MoldUDP64, and JSON on MQTT."""
