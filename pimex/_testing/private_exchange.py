"""An exchange that belongs to one test: a process of its own, and the operator's controls."""

import json
import secrets
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, Final, Literal, Self
from urllib.parse import quote as escape

from pimex._client.client import Client
from pimex._client.records import Quote, Refused
from pimex._client.writing import price_text
from pimex._testing.last_messages import last_messages
from pimex._testing.member import BackgroundLoop, Member
from pimex._testing.playing import Played, ask, until_text
from pimex._wire.addresses import split_address
from pimex._wire.operator import ErrorStatus, Operator
from pimex._wire.programs import child_command

_START_SECONDS: Final = 60
_STOP_SECONDS: Final = 10
_ACTIONS: Final = {"pre-open": "pre-open", "open": "open", "halted": "halt", "closed": "close"}


class StartFailed(Exception):
    """The message is the exchange's own."""


class PrivateExchange:
    """Runs `config` (lines of TOML, a file, or the built-in one) on free ports, with a fresh journal.

    Every call returns once the exchange has applied it and sent the reports, or raises `Refused`.
    """

    fix_address: str  # "host:port"
    fix_host: str
    fix_port: int
    comp_id: str
    http_address: str
    mqtt_address: str | None
    udp_address: str | None
    udp_request_address: str | None
    data_dir: Path

    def __init__(
        self,
        config: str | Path | None = None,
        *,
        manual_clock: bool = True,
        mqtt: bool = False,
        udp: bool = False,
    ) -> None:
        self.token = secrets.token_urlsafe()
        self._config = config
        self._options = {"token": self.token, "manual_clock": manual_clock, "mqtt": mqtt, "udp": udp}
        self._members: dict[str, Member] = {}
        self._passwords: dict[str, str | None] = {}
        self._resources = ExitStack()

    # Starting and stopping

    def start(self) -> None:
        with ExitStack() as resources:
            folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="pimex-")))
            self.data_dir, self._log = folder / "data", folder / "pimex.log"
            config = self._config
            if isinstance(config, str) and "\n" in config:
                (folder / "pimex.toml").write_text(config, encoding="utf-8")
                config = folder / "pimex.toml"
            self._process = process = _launch(self._log)
            resources.callback(_finish, process)
            self._await_ready(
                process, {"config": str(config) if config else None, "data_dir": str(self.data_dir)}
            )
            self._loop = BackgroundLoop()
            resources.callback(self._loop.close)
            self._resources = resources.pop_all()

    def _await_ready(self, process: "subprocess.Popen[bytes]", paths: dict[str, str | None]) -> None:
        assert process.stdin and process.stdout
        watchdog = threading.Timer(_START_SECONDS, process.kill)
        watchdog.start()
        try:
            with suppress(BrokenPipeError):
                process.stdin.write(json.dumps(self._options | paths).encode() + b"\n")
                process.stdin.flush()
            self.comp_id, ready = (process.stdout.readline().decode().strip() for _ in range(2))
            if not ready.startswith("pimex ready"):
                process.wait()
                raise StartFailed(self.log().strip() or f"pimex was not ready within {_START_SECONDS} s")
        finally:
            watchdog.cancel()
        addresses = dict(word.split("=", 1) for word in ready.split()[2:])
        self.fix_address, self.http_address = addresses["fix"], addresses["http"]
        self.mqtt_address = addresses.get("mqtt")
        self.udp_address, self.udp_request_address = addresses.get("udp"), addresses.get("udp-requests")
        self.fix_host, self.fix_port = split_address(self.fix_address)

    def stop(self) -> None:
        """Ends the process and removes its files."""
        with self._resources:
            while self._members:
                self._members.popitem()[1].close()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        if isinstance(failure := sys.exception(), AssertionError):  # the files are about to go
            for title, text in self._failure_sections():
                failure.add_note(f"--- {title} ---\n{text}")
        self.stop()

    def log(self) -> str:
        """All that the exchange has logged."""
        return self._log.read_text(encoding="utf-8", errors="replace")

    def _failure_sections(self) -> list[tuple[str, str]]:
        """The log and each member's last messages, with titles. Empty once the exchange is stopped."""
        if not hasattr(self, "_log") or not self._log.exists():
            return []
        sections = [("pimex log", self.log())]
        try:
            members = last_messages(Operator(self.http_address, self.token))
        except OSError as error:
            return [*sections, ("pimex: FIX messages", f"the exchange does not answer: {error}")]
        return sections + [(f"pimex: last FIX messages of {name}", text) for name, text in members.items()]

    # Members

    def client(self, member: str, *, password: str | None = None) -> Client:
        """A client for an async test, not yet connected."""
        return Client(member, self.fix_address, comp_id=self.comp_id, password=password)

    def member(self, member: str, *, password: str | None = None) -> Member:
        """The member, logged on from the first call until the exchange stops, with calls that block."""
        if member not in self._members:
            found = Member(self.client(member, password=password), self._loop)
            found.connect()
            self._members[member], self._passwords[member] = found, password
        return self._members[member]

    # The market

    def advance(self, ms: int | None = None) -> None:
        """Moves the clock by `ms`, or until no timer is pending."""
        self.http("POST", "/api/clock/advance", {"ms": ms})

    def away(self, market: str, *quotes: Quote) -> None:
        """Sets what an away market shows."""
        self.http("PUT", _path("away", market), {"quotes": [_away_quote(each) for each in quotes]})

    def play(
        self,
        file: str | Path,
        until: datetime | time | timedelta | str | None = None,
        *,
        makers: int = 1,
        every_quote: bool | None = None,
        columns: dict[str, Any] | None = None,
    ) -> Played:
        """Plays a file of quotes up to and at `until`, or to its end. The next call goes on from there.

        Its series are listed, an away market shows each quote, and `makers` quote at it here. Without
        `every_quote`, one that reaches no order may give way to the next; the default is to show every one
        if a feed is on or the file is short.
        """
        if makers not in range(4):
            raise ValueError(f"makers must be from 0 to 3, not {makers!r}")
        path, process = Path(file).expanduser().absolute(), self._process
        request: dict[str, object] = {
            "file": str(path),
            "until": until_text(until),
            "makers": int(makers),
            "every_quote": None if every_quote is None else bool(every_quote),
            "columns": None if columns is None else dict(columns),
            "members": list(self._members),
        }
        assert process.stdin and process.stdout
        while (played := ask(process.stdin, process.stdout, request, path.name, self.log)) is None:
            for name, member in self._members.items():
                member.close()
                member._client = self.client(name, password=self._passwords[name])
                member.connect()
        return played

    def set_status(self, option_class: str, status: Literal["pre-open", "open", "halted", "closed"]) -> None:
        if status not in _ACTIONS:
            raise ValueError(f"status must be one of {', '.join(_ACTIONS)}, not {status!r}")
        self.http("POST", _path("classes", option_class, _ACTIONS[status]))

    def bust(self, trade_id: str | int) -> None:
        """Cancels one of the day's trades. A fill's report has the id."""
        self.http("POST", _path("trades", str(trade_id), "bust"))

    def adjust(self, trade_id: str | int, price: Decimal | str) -> None:
        """Changes the price of one of the day's trades."""
        self.http("POST", _path("trades", str(trade_id), "adjust"), {"price": price_text(price)})

    def best(self, series: str) -> Quote:
        """This exchange's best bid and offer."""
        top = self.http("GET", _path("series", series))
        bid, ask = (top[side] and Decimal(top[side]) for side in ("bid", "ask"))
        return Quote(top["series"], bid, top["bid_size"], ask, top["ask_size"])

    def explain(self, member: str, client_id: str) -> str:
        """What happened to an order and why, as `pimex explain` prints it."""
        return str(self.http("GET", _path("members", member, "orders", client_id, "explain"))["text"])

    def http(self, method: str, path: str, body: object = None) -> Any:
        """Any route of the HTTP API, as the operator. Returns the parsed answer."""
        try:
            return Operator(self.http_address, self.token).call(method, path, body)
        except ErrorStatus as error:
            raise Refused(str(error)) from None

    # Faults

    def drop_connection(self, member: str) -> None:
        self.http("POST", _path("faults", "members", member, "drop-connection"))

    def skip_sequence(self, member: str, count: int = 1) -> None:
        self.http("POST", _path("faults", "members", member, "skip-sequence"), {"count": count})

    def delay_reports(self, member: str, ms: int) -> None:
        """By the wall clock, until called with 0."""
        self.http("POST", _path("faults", "members", member, "delay-reports"), {"ms": ms})

    def refuse_next_order(self, member: str) -> None:
        self.http("POST", _path("faults", "members", member, "refuse-next-order"))

    def drop_packets(self, count: int = 1) -> None:
        self.http("POST", "/api/faults/udp/drop-packets", {"count": count})


def _path(*parts: str) -> str:
    return "/api/" + "/".join(escape(part, safe="") for part in parts)


def _away_quote(quote: Quote) -> dict[str, object]:
    shown: dict[str, object] = {"series": quote.series}
    for side, price, size in (("bid", quote.bid, quote.bid_size), ("ask", quote.ask, quote.ask_size)):
        shown |= {f"{side}_size": 0} if price is None else {side: price_text(price), f"{side}_size": size}
    return shown


def _launch(log_path: Path) -> "subprocess.Popen[bytes]":
    pipe = subprocess.PIPE
    with log_path.open("wb") as log:
        return subprocess.Popen(child_command("gateway.testbed"), stdin=pipe, stdout=pipe, stderr=log)


def _finish(process: "subprocess.Popen[bytes]") -> None:
    """Closing stdin is not enough: a process that a test forked may still hold the pipe open."""
    process.terminate()
    try:
        process.communicate(timeout=_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()
