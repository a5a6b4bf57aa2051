"""What docker compose would run, run here without Docker: the same commands, files and variables.

Only what a container's own network would give is changed: its ports, its addresses and the broker's name.
"""

import json
import re
import subprocess
import sys
from string import Template

import pytest

from gateway.config.load import load_config
from tests.support.compose import COMPOSE, environment
from tests.support.mosquitto import Mosquitto
from tests.support.parts import need_program
from tests.support.process import ROOT, Served

EXCHANGE, BROKER = COMPOSE["services"]["exchange"], COMPOSE["services"]["mosquitto"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def container_config():
    inside = EXCHANGE["command"][EXCHANGE["command"].index("--config") + 1]
    return ROOT / re.search(rf"^COPY (\S+) {inside}$", DOCKERFILE, re.M)[1]


def health_check(service):
    kind, *command = service["healthcheck"]["test"]
    assert kind == "CMD"
    return [Template(word).substitute() for word in command]


@pytest.mark.parametrize("name", COMPOSE["services"])
def test_a_service_publishes_on_loopback_only_and_mounts_what_exists(name):
    service = COMPOSE["services"][name]
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    assert set(service.get("depends_on", ())) <= set(COMPOSE["services"])
    for source in (volume.partition(":")[0] for volume in service.get("volumes", ())):
        assert (ROOT / source).exists() if source.startswith(".") else source in COMPOSE["volumes"]


def test_the_image_is_not_root_and_runs_what_compose_does():
    assert re.findall(r"^USER (\S+)$", DOCKERFILE, re.M) == ["10001"]
    assert [json.loads(found) for found in re.findall(r"CMD (\[.*\])", DOCKERFILE)] == [
        health_check(EXCHANGE),
        EXCHANGE["command"],
    ]
    assert f"journal:{EXCHANGE['command'][-1]}" in EXCHANGE["volumes"]
    assert f"!{container_config().relative_to(ROOT)}\n" in (ROOT / ".dockerignore").read_text()


def test_the_container_has_the_built_in_market_on_the_published_ports(monkeypatch):
    for name, value in environment(EXCHANGE).items():
        monkeypatch.setenv(name, value)
    config = load_config(container_config())
    assert config.listing == load_config(None).listing
    assert {int(port.split(":")[2]) for port in EXCHANGE["ports"]} == {config.fix.port, config.admin.port}


def test_the_two_services_together(tmp_path):
    subscribe = need_program("mosquitto_sub")
    outside, inside, _ = BROKER["volumes"][0].split(":")
    command = [word.replace(inside, str(ROOT / outside)) for word in BROKER["command"]]
    with Mosquitto(tmp_path, environment(BROKER)["PIMEX_MQTT_PASSWORD"], argv=command) as broker:
        at_broker = ["-h", "127.0.0.1", "-p", str(broker.port)]
        # Docker tries a check again when it is slow; here its one try has longer.
        subprocess.run([*health_check(BROKER), *at_broker, "-W", "60"], check=True, capture_output=True)
        text = container_config().read_text().replace('host = "0.0.0.0"', "port = 0")
        text = text.replace("mqtt://mosquitto:1883", broker.url) + '[udp]\naddress = "off"\n'
        with Served(tmp_path, text, command=EXCHANGE["command"][0], env=environment(EXCHANGE)) as served:
            _, option, script = health_check(EXCHANGE)
            subprocess.run(
                [sys.executable, option, script.replace("8080", str(served.address("http")[1]))], check=True
            )
            served.connect("EAM1").logon(f"554={environment(EXCHANGE)['PIMEX_FIX_PASSWORD']}")
            heard = subprocess.check_output(
                [subscribe, *at_broker, "-t", "pimex/+/+/trade", "-C", "1", "-W", "60"]
            )
            assert json.loads(heard)["size"] > 0
            assert served.stop() == 0
