"""A real Mosquitto, started as docker compose starts it, but on a free loopback port."""

import os
import signal
import subprocess
import tempfile
from pathlib import Path

from tests.support.parts import free_port, need_program, wait_until_listening

START = Path(__file__).parents[2] / "config" / "mosquitto" / "start.sh"
USER = "pimex"


class Mosquitto:
    def __init__(self, folder, password="a test's pass:word", port=None, argv=("sh", START)):
        need_program("mosquitto")
        self.password, self.port, self.process = password, port or free_port(), None
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.log, self._argv = folder / "mosquitto.log", argv

    def start(self):
        env = {"PIMEX_MQTT_PASSWORD": self.password, "PIMEX_MQTT_LISTEN": f"{self.port} 127.0.0.1"}
        # Under pytest's own folder it would be out of reach of the user that Mosquitto becomes.
        self._scratch = tempfile.TemporaryDirectory()
        os.chmod(self._scratch.name, 0o755)
        env["TMPDIR"] = self._scratch.name
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._argv, env=os.environ | env, stdout=log, stderr=log)
        wait_until_listening(self.process, self.port, self.log)
        return self

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self._scratch.cleanup()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
