"""`pimex` as users run it: a process of its own."""

import json
import os
import select
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path

from pimex._wire.addresses import split_address
from tests.support.wire import Wire

ROOT = Path(__file__).parents[2]
PIMEX = [sys.executable, "-m", "pimex"]
MEASURED = "COVERAGE_PROCESS_CONFIG" in os.environ
TOKEN = "test-token"
SERIES = "XYZ350119C00050000"

CAST = {"LEAD": "market-maker", **{f"MM{n}": "market-maker" for n in range(1, 5)}}
CAST |= {f"EAM{n}": "eam" for n in range(1, 4)}
MEMBERS = "".join(f'[[members]]\nid = "{member}"\nrole = "{role}"\n' for member, role in CAST.items())
XYZ = f"""[[classes]]
symbol = "XYZ"
rules = "ise"
lead = "LEAD"
quoters = ["MM1", "MM2", "MM3", "MM4"]
series = ["{SERIES}"]
"""


def config_text(members=MEMBERS, classes=XYZ, **tables):
    """Free ports, no feeds and no sync, unless `tables` (a dict for each TOML table) says otherwise."""
    defaults = {
        "fix": {"port": 0},
        "admin": {"port": 0, "token": TOKEN},
        "mqtt": {"broker": "off", "port": 0},
        "udp": {"address": "off", "request_port": 0},
        "journal": {"sync": "os"},
    }
    text = ""
    for name in defaults | tables:
        values = defaults.get(name, {}) | tables.get(name, {})
        text += f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items())
    return text + members + classes


def run_pimex(*args, timeout=60, **options):
    return subprocess.run(
        [*PIMEX, *map(str, args)], capture_output=True, text=True, timeout=timeout, **options
    )


class Served:
    """One `pimex serve`. As a context manager it is started, and killed at the end if it still runs."""

    def __init__(self, folder, text=None, args=(), command="serve", env=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.config, self.data_dir, self.log = folder / "pimex.toml", folder / "data", folder / "stderr.log"
        self.config.write_text(text or config_text())
        self.argv = [*PIMEX, command, "--config", self.config, "--data-dir", self.data_dir, *args]
        self.env = os.environ | (env or {})
        if MEASURED:
            paths = self.env.get("PYTHONPATH"), str(Path(__file__).with_name("measured"))
            self.env["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        self.process, self.addresses, self._wires = None, {}, []

    def launch(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                self.argv, stdout=subprocess.PIPE, stderr=log, env=self.env, text=True
            )
        return self

    def wait_ready(self, timeout=60):
        assert select.select([self.process.stdout], [], [], timeout)[0], self.log.read_text()
        line = self.process.stdout.readline()
        assert line.startswith("pimex ready"), self.log.read_text()
        self.addresses = dict(word.split("=", 1) for word in line.split()[2:])
        return self

    def start(self):
        return self.launch().wait_ready()

    def address(self, name):
        return split_address(self.addresses[name])

    def connect(self, member, version="FIX.4.4", seq=1):
        self._wires.append(Wire(self.address("fix"), member, version, seq))
        return self._wires[-1]

    def logon(self, member, version="FIX.4.4", seq=1):
        return self.connect(member, version, seq).logon()

    def http(self, method, path, body=None, token=TOKEN, headers=None):
        """The status, and the body, parsed if it is JSON."""
        headers = ({"Authorization": f"Bearer {token}"} if token else {}) | (headers or {})
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        request = urllib.request.Request(
            f"http://{self.addresses['http']}{path}", data, headers, method=method
        )
        try:
            response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            text = response.read().decode()
            return response.status, json.loads(
                text
            ) if "json" in response.headers.get_content_type() else text

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status."""
        if self.process.poll() is None:
            self.process.send_signal(number)
        status = self.process.wait(30)
        self.process.stdout.close()
        while self._wires:
            self._wires.pop().close()
        return status

    def kill(self):
        return self.stop(signal.SIGKILL)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        if MEASURED:
            with suppress(subprocess.TimeoutExpired):  # the test may have left it paused
                self.stop(signal.SIGUSR2)
        self.kill()
