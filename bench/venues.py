"""Starts what is measured, each time afresh: pimex with both feeds on, or the baseline."""

import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import psutil

from bench.initiator import BenchError, Target
from bench.workload import SERIES

MAKERS = [f"MM{number}" for number in range(1, 11)]
BROKERS = [f"EAM{number}" for number in range(1, 101)]
TOKEN = "bench-token"
_ROOT = Path(__file__).parents[1]


def free_port(kind: int = socket.SOCK_STREAM) -> int:
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def scratch() -> Iterator[Path]:
    """Beside the checkout, since the system's temporary folder may be in memory, where a sync is free."""
    (_ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="bench-", dir=_ROOT / "build") as folder:
        yield Path(folder)


class Pimex:
    def __init__(self, folder: Path, feed: socket.socket, config: str, *arguments: str) -> None:
        self.feed = feed  # where its UDP feed goes
        self.data_dir, self._log = folder / "data", folder / "log"
        (folder / "pimex.toml").write_text(config)
        files = ("--config", str(folder / "pimex.toml"), "--data-dir", str(self.data_dir))
        self._command = [sys.executable, "-m", "pimex", "serve", *files, *arguments]

    def start(self) -> float:
        """Returns the seconds that it took to be ready."""
        self.launch()
        self.wait_ready()
        return self.start_seconds

    def launch(self) -> None:
        self._launched = time.perf_counter()
        with self._log.open("a") as errors:
            self.process = subprocess.Popen(self._command, stdout=subprocess.PIPE, stderr=errors, text=True)

    def wait_for_log(self, text: str) -> None:
        while text not in self._log.read_text():
            if self.process.poll() is not None:
                raise BenchError(f"pimex has ended: {self._log.read_text()}")
            time.sleep(0.05)

    def wait_ready(self) -> None:
        assert self.process.stdout
        line = self.process.stdout.readline()
        if not line.startswith("pimex ready"):
            raise BenchError(f"pimex did not start: {self._log.read_text()}")
        self.start_seconds = time.perf_counter() - self._launched
        pairs = (word.split("=") for word in line.split()[2:])
        self.ports = {name: int(address.rpartition(":")[2]) for name, address in pairs}
        self.target = Target("127.0.0.1", self.ports["fix"])

    def kill(self) -> None:
        self.process.kill()
        self.process.communicate()

    def resident_bytes(self) -> int:
        return int(psutil.Process(self.process.pid).memory_info().rss)

    def journal_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.data_dir.glob("journal-*"))

    def cpu_seconds(self) -> float:
        """Of the matching process, without its children."""
        times = psutil.Process(self.process.pid).cpu_times()
        return float(times.user + times.system)


def members() -> str:
    listed = [f'id = "{name}"\nrole = "market-maker"\nauction_notices = false' for name in MAKERS]
    listed += [
        f'id = "{name}"\nrole = "eam"\nauction_notices = {json.dumps(name == "EAM2")}' for name in BROKERS
    ]
    return "".join(f"[[members]]\n{member}\n" for member in listed)


def option_class(series: Sequence[str], symbol: str = "XYZ") -> str:
    names = f'symbol = "{symbol}"\nlead = "{MAKERS[0]}"\nquoters = {json.dumps(MAKERS[1:])}'
    return f'[[classes]]\n{names}\nrules = "ise"\nseries = {json.dumps(list(series))}\n'


def pimex(
    series: Sequence[str] = (SERIES,), journal: str = 'sync = "always"'
) -> AbstractContextManager[Pimex]:
    return serving(f"[journal]\n{journal}\n{members()}{option_class(series)}")


@contextmanager
def serving(config: str, *arguments: str, wait: bool = True, fix: str = "") -> Iterator[Pimex]:
    """`config` is all but the listeners, and `fix` adds to theirs."""
    with scratch() as folder, socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        listeners = (
            f'[fix]\nport = 0\n{fix}\n[admin]\nport = 0\ntoken = "{TOKEN}"\n[mqtt]\nport = 0\n'
            f'[udp]\naddress = "127.0.0.1:{listener.getsockname()[1]}"\nrequest_port = 0\n'
        )
        venue = Pimex(folder, listener, listeners + config, *arguments)
        try:
            venue.launch()
            if wait:
                venue.wait_ready()
            yield venue
        finally:
            venue.kill()


@contextmanager
def baseline() -> Iterator[Target]:
    port, pipe = free_port(), subprocess.PIPE
    with scratch() as folder:
        command = [sys.executable, "-m", "bench.baseline", str(folder), str(port)]
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=_ROOT) as process:
            assert process.stdout
            if not process.stdout.readline():
                raise BenchError("the baseline did not start: it needs the quickfix module")
            yield Target("127.0.0.1", port)
