# docker compose up: the exchange with its simulated crowd, and Mosquitto for the market data.
# The console's sign-in link is in the exchange's first lines of output.
# Ports are published on loopback only. Set the two passwords before you change that.

services:
  exchange:
    build: .
    command: ["demo", "--config", "/etc/pimex/container.toml", "--data-dir", "/data"]
    environment:
      PIMEX_FIX_PASSWORD: ${PIMEX_FIX_PASSWORD:-pimex}
      PIMEX_MQTT_PASSWORD: ${PIMEX_MQTT_PASSWORD:-pimex-feed}
    ports:
      - "127.0.0.1:9878:9878"
      - "127.0.0.1:8080:8080"
    volumes:
      - journal:/data
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"
      interval: 5s
      timeout: 5s
      start_period: 30s
    depends_on:
      mosquitto:
        condition: service_healthy
    init: true
    restart: on-failure:3

  mosquitto:
    image: eclipse-mosquitto:2
    command: ["sh", "/mosquitto/config/start.sh"]
    environment:
      PIMEX_MQTT_PASSWORD: ${PIMEX_MQTT_PASSWORD:-pimex-feed}
    ports:
      - "127.0.0.1:1883:1883"
    volumes:
      - ./config/mosquitto:/mosquitto/config:ro
    healthcheck:
      test: ["CMD", "mosquitto_sub", "-t", "$$SYS/broker/uptime", "-C", "1", "-W", "3"]
      interval: 5s
      timeout: 5s
      start_period: 15s
    restart: on-failure:3

volumes:
  journal:
