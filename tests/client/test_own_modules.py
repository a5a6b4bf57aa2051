"""A user's project that has an `exchange` and a `gateway` of its own."""

import ast
import os
import subprocess
import sys
import tomllib

import pytest

from tests.support.parts import eventually
from tests.support.process import ROOT, SERIES, Served, config_text

USERS_TEST = """
import asyncio

import exchange, gateway
from pimex.feed import MqttSubscriber, UdpSubscriber
from pimex.testing import PrivateExchange

def test_the_fixture(pimex_exchange):
    broker = pimex_exchange.member("EAM1")
    assert broker.order(broker.series("XYZ")[0], "buy", 1, "1.00").kind == "accepted"
    assert exchange.OWNER == gateway.OWNER == "the user"
"""
SUBSCRIBERS_TEST = """
async def first(subscriber):
    async with asyncio.timeout(60), subscriber as feed:
        return await anext(aiter(feed))

def test_the_subscribers():
    with PrivateExchange(mqtt=True, udp=True) as venue:
        assert asyncio.run(first(MqttSubscriber(venue.mqtt_address))).series
        assert asyncio.run(first(UdpSubscriber(venue.udp_address, venue.udp_request_address))).series
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "project"
    (folder / "gateway").mkdir(parents=True)
    for module in ("exchange.py", "gateway/__init__.py"):
        (folder / module).write_text('OWNER = "the user"\n')
    return folder


def python(*arguments, cwd, path=""):
    env = os.environ | {"PYTHONPATH": str(path)}
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_public_package_never_imports_the_others():
    imported = set()
    for file in (ROOT / "pimex").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
                imported |= {name.partition(".")[0] for name in names}
    assert "pimex" in imported and not imported & {"exchange", "gateway"}


def test_loading_the_plugin_imports_only_the_standard_library(tmp_path):
    code = (
        "import sys, pytest; before = set(sys.modules); import pimex.testing\n"
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    assert [name for name in python("-c", code, cwd=tmp_path).split() if "mypy" not in name] == ["pimex"]


@pytest.mark.parametrize("place", ["PYTHONPATH", "working directory", "rootdir", "pythonpath"])
def test_the_fixture_client_and_subscribers_work(project, tmp_path, place):
    test = (project if place == "rootdir" else tmp_path) / "test_router.py"
    test.write_text(USERS_TEST + (SUBSCRIBERS_TEST if place == "PYTHONPATH" else ""))
    options = ["-o", f"pythonpath={project}"] if place == "pythonpath" else []
    cwd, path = (
        project if place == "working directory" else tmp_path,
        project if place == "PYTHONPATH" else "",
    )
    assert "passed" in python("-m", "pytest", "-p", "pimex.testing", *options, test, cwd=cwd, path=path)


def test_the_installed_command_works(project):
    script = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]["pimex"]
    code = "import exchange, gateway; from {} import {} as main; main()".format(*script.split(":"))
    assert "is valid" in python("-c", code, "check", cwd=project, path=project)


def test_the_demo_and_all_its_child_processes_work(project, tmp_path):
    (project / "sitecustomize.py").write_text("import exchange, gateway\n")
    text = config_text(mqtt={"broker": "embedded"}, journal={"snapshot_bytes": 1})
    with Served(tmp_path / "demo", text, command="demo", env={"PYTHONPATH": str(project)}) as demo:
        assert "mqtt" in demo.addresses  # the publisher has answered
        eventually(lambda: demo.http("GET", f"/api/series/{SERIES}")[1]["ask"])  # the crowd quotes
        eventually(lambda: "snapshot taken" in demo.log.read_text())
        assert demo.http("GET", "/api/reports/trades")[0] == 200
        assert demo.stop() == 0
