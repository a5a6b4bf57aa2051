"""What docker compose would run, run here without Docker: the same commands, files and variables.

Only what a container's own network would give is changed: its ports, its addresses and the broker's name.
"""

import json
import re
import subprocess
import sys
from http.client import HTTPConnection
from string import Template

import pytest

from gateway.admin.guard import console_url
from gateway.base.errors import UserError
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


def test_the_image_is_compiled_and_mosquitto_is_pinned():
    build = DOCKERFILE.split("\nFROM ")[0]
    assert build.index("gcc libc6-dev") < build.index("ARG PIMEX_COMPILE=1") < build.index("pip install")
    assert re.fullmatch(r"eclipse-mosquitto:\d+\.\d+\.\d+-alpine", BROKER["image"])


@pytest.mark.parametrize("name", ["primary", "standby"])
def test_a_cluster_console_has_its_published_port_and_its_service_name(name, monkeypatch):
    service = COMPOSE["services"][name]
    for variable, value in environment(service).items():
        monkeypatch.setenv(variable, value)
    admin = load_config(ROOT / service["volumes"][0].split(":")[0]).admin
    published = {inside: outside for _, outside, inside in (port.split(":") for port in service["ports"])}
    assert console_url() == f"http://localhost:{published[str(admin.port)]}/"
    assert name in admin.allowed_hosts


@pytest.mark.parametrize("url", ["localhost:8081", "http://", "http://host:port", "http://host/console"])
def test_a_console_url_that_is_not_one_is_named(url, monkeypatch):
    monkeypatch.setenv("PIMEX_CONSOLE_URL", url)
    with pytest.raises(UserError, match="PIMEX_CONSOLE_URL"):
        console_url()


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
            for host, status in (("exchange:8080", 200), ("elsewhere:8080", 403)):
                http = HTTPConnection(*served.address("http"))
                http.request("GET", "/healthz", headers={"Host": host})
                assert http.getresponse().status == status
                http.close()
            served.connect("EAM1").logon(f"554={environment(EXCHANGE)['PIMEX_FIX_PASSWORD']}")
            heard = subprocess.check_output(
                [subscribe, *at_broker, "-t", "pimex/+/+/trade", "-C", "1", "-W", "60"]
            )
            assert json.loads(heard)["size"] > 0
            responder = [sys.executable, "-u", ROOT / "examples" / "responder.py", "--member", "EAM2"]
            responder += ["--address", "{}:{}".format(*served.address("fix"))]
            responder += ["--password", environment(EXCHANGE)["PIMEX_FIX_PASSWORD"]]
            with subprocess.Popen(responder, stdout=subprocess.PIPE, text=True) as example:
                greeting = example.stdout.readline()
                example.kill()
            assert "is logged on" in greeting
            assert served.stop() == 0
