"""The cluster profile without Docker: its commands, files and variables, run as local processes.

Only what a container's own network and mounts would give is changed: addresses, ports and paths.
"""

import os
from contextlib import ExitStack

from tests.cluster.rig import wait_for_log
from tests.support.compose import COMPOSE, environment
from tests.support.mosquitto import Mosquitto
from tests.support.nats import Cluster
from tests.support.parts import eventually, free_port
from tests.support.process import PIMEX, ROOT, Served, run_pimex

SERVICES = COMPOSE["services"]
SERIES = "QRS350119C00050000"


def mounted(service, local, changes):
    """Writes the service's configuration file at `local`, and returns its command, pointed there."""
    outside, inside, _ = service["volumes"][0].split(":")
    text = (ROOT / outside).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    local.write_text(text)
    assert inside in service["command"]
    return [local if word == inside else word for word in service["command"]]


def servers(folder):
    cluster, routes = Cluster(folder), {f"nats-{n}:6222": f"127.0.0.1:{free_port()}" for n in (1, 2, 3)}
    for number, server in enumerate(cluster.servers, 1):
        service = SERVICES[f"nats-{number}"]
        own = {
            "0.0.0.0:4222": f"127.0.0.1:{server.port}",
            "0.0.0.0:6222": routes[f"nats-{number}:6222"],
            "127.0.0.1:8222": f"127.0.0.1:{server.monitor}",
            "/data": f'"{folder / server.name}"',
        }
        program, *server.argv[1:] = mounted(service, server.file, routes | own)
        assert server.argv[0].endswith(program)
        server.env = os.environ | environment(service)
    return cluster


def test_the_profile_fails_over(tmp_path):
    with ExitStack() as stack:
        cluster = stack.enter_context(servers(tmp_path))
        health = SERVICES["nats-1"]["healthcheck"]["test"][-1].removeprefix("http://127.0.0.1:8222")
        eventually(lambda: cluster.servers[0].ask(health) == {"status": "ok"})
        password = environment(SERVICES["mosquitto"])["PIMEX_MQTT_PASSWORD"]
        broker = stack.enter_context(Mosquitto(tmp_path, password))
        changes = {f"nats://nats-{n}:4222": server.url for n, server in enumerate(cluster.servers, 1)}
        changes |= {'host = "0.0.0.0"': "port = 0", "mqtt://mosquitto:1883": broker.url}
        changes |= {"[[classes]]": '[udp]\naddress = "off"\n[[classes]]'}
        primary, standby = pair = [Served(tmp_path / name) for name in ("primary", "standby")]
        for served in pair:
            service = SERVICES[served.config.parent.name]
            served.argv = [*PIMEX, *mounted(service, served.config, changes)]
            served.env |= environment(service)
        login = f"554={primary.env['PIMEX_FIX_PASSWORD']}"

        stack.enter_context(primary)
        stack.callback(standby.launch().kill)
        wait_for_log(standby, "standing by")
        wait_for_log(primary, "MQTT connected")
        member = primary.connect("EAM1").logon(login)
        member.order("rests", "buy", 5, "2.00", SERIES)
        primary.kill()
        member = standby.wait_ready().connect("EAM1", seq=member.seq).logon(login)
        assert [each[150] for each in member.order("takes", "sell", 5, "2.00", SERIES)] == ["0", "F", "F"]
        report = run_pimex("report", "trades", "--config", standby.config, env=standby.env)
        assert SERIES in report.stdout


def test_the_profile_shares_no_port_with_the_default_services():
    ports = [port.split(":")[1] for service in SERVICES.values() for port in service.get("ports", ())]
    assert len(ports) == len(set(ports))
