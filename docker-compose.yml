# docker compose up: the exchange with its simulated crowd, and Mosquitto for the market data.
# The console's sign-in link is in the exchange's first lines of output.
# docker compose up primary standby: the cluster profile, a hot standby on three NATS servers.
# docker compose --profile cluster down: stops everything. A plain `down` leaves that profile running.
# Ports are published on loopback only. Set the passwords before you change that.

x-nats: &nats
  image: nats:2.15.1-alpine
  profiles: [cluster]
  command: ["nats-server", "--config", "/etc/pimex/nats.conf"]
  healthcheck:
    test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:8222/healthz"]
    interval: 2s
    timeout: 5s
    start_period: 30s
  restart: on-failure

x-replicated: &replicated
  build: .
  profiles: [cluster]
  command: ["serve", "--config", "/etc/pimex/cluster.toml"]
  environment: &replicated-environment
    PIMEX_FIX_PASSWORD: ${PIMEX_FIX_PASSWORD:-pimex}
    PIMEX_MQTT_PASSWORD: ${PIMEX_MQTT_PASSWORD:-pimex-feed}
    PIMEX_NATS_PASSWORD: &nats-password ${PIMEX_NATS_PASSWORD:-pimex-journal}
  volumes:
    - ./config/cluster/pimex.toml:/etc/pimex/cluster.toml:ro
  # The image's check asks the HTTP port, which is closed for as long as a process stands by.
  healthcheck:
    disable: true
  depends_on:
    mosquitto: { condition: service_healthy }
    nats-1: { condition: service_healthy }
    nats-2: { condition: service_healthy }
    nats-3: { condition: service_healthy }
  init: true
  # One that has lost its lease exits, and comes back as the standby.
  restart: on-failure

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
    image: eclipse-mosquitto:2.1.2-alpine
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

  nats-1:
    <<: *nats
    environment: { NATS_NAME: nats-1, PIMEX_NATS_PASSWORD: *nats-password }
    volumes: ["./config/cluster/nats.conf:/etc/pimex/nats.conf:ro", "nats-1:/data"]

  nats-2:
    <<: *nats
    environment: { NATS_NAME: nats-2, PIMEX_NATS_PASSWORD: *nats-password }
    volumes: ["./config/cluster/nats.conf:/etc/pimex/nats.conf:ro", "nats-2:/data"]

  nats-3:
    <<: *nats
    environment: { NATS_NAME: nats-3, PIMEX_NATS_PASSWORD: *nats-password }
    volumes: ["./config/cluster/nats.conf:/etc/pimex/nats.conf:ro", "nats-3:/data"]

  primary:
    <<: *replicated
    ports: ["127.0.0.1:9879:9878", "127.0.0.1:8081:8080"]
    environment:
      <<: *replicated-environment
      PIMEX_CONSOLE_URL: http://localhost:8081

  standby:
    <<: *replicated
    ports: ["127.0.0.1:9880:9878", "127.0.0.1:8082:8080"]
    environment:
      <<: *replicated-environment
      PIMEX_CONSOLE_URL: http://localhost:8082

volumes:
  journal:
  nats-1:
  nats-2:
  nats-3:
