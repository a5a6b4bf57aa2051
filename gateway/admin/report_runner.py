"""Runs `pimex report` or `pimex explain` as a child process, since reading a journal would stall matching."""

import asyncio
import os
from contextlib import suppress
from pathlib import Path
from typing import Final

from gateway.admin.errors import ApiError, bad_request
from gateway.base.children import child_command
from gateway.config.model import Config

MAX_RUNNING: Final = 2
MAX_SECONDS: Final = 300
MAX_BYTES: Final = 32 * 1024 * 1024

_NICENESS: Final = 10
_USER_ERROR: Final = 2
_TOO_MUCH: Final = "narrow it with a filter, or run `pimex report`"


class ReportRunner:
    def __init__(self, config: Config, data_dir: Path) -> None:
        self._source = [f"--data-dir={data_dir.resolve()}"]
        if config.journal.url:
            self._source.append(f"--config={Path(config.source).resolve()}")
        self._running = 0

    async def run(self, kind: str, options: dict[str, str]) -> bytes:
        return await self._run(["report", kind], options)

    async def explain(self, member: str, client_id: str, options: dict[str, str]) -> bytes:
        return await self._run(["explain"], options, "--", member, client_id)

    async def _run(self, command: list[str], options: dict[str, str], *arguments: str) -> bytes:
        if self._running >= MAX_RUNNING:
            raise ApiError(429, "busy", f"{MAX_RUNNING} reports are running already; ask again shortly")
        argv = [*child_command("gateway.cli.main"), *command, *self._source]
        argv += [f"--{name}={value}" for name, value in options.items()]
        argv += arguments
        self._running += 1
        try:
            async with asyncio.timeout(MAX_SECONDS):
                return await _output_of(argv)
        except TimeoutError:
            raise ApiError(504, "timeout", f"the report took over {MAX_SECONDS} s; {_TOO_MUCH}") from None
        finally:
            self._running -= 1


async def _output_of(argv: list[str]) -> bytes:
    pipe = asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(
        *argv, stdin=asyncio.subprocess.DEVNULL, stdout=pipe, stderr=pipe
    )
    assert child.stdout and child.stderr
    try:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, child.pid, _NICENESS)
        output, errors = await asyncio.gather(_read(child.stdout), _read(child.stderr))
        status = await child.wait()
    finally:
        if child.returncode is None:
            with suppress(ProcessLookupError):
                child.kill()
            await child.stdout.read()
            await child.wait()
    if status == 0:
        return output
    cause = errors.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("pimex: ")[:300]
    if status == _USER_ERROR:
        raise bad_request(cause)
    raise ApiError(502, "report-failed", f"the report failed: {cause or f'exit status {status}'}")


async def _read(stream: asyncio.StreamReader) -> bytes:
    try:
        await stream.readexactly(MAX_BYTES + 1)
    except asyncio.IncompleteReadError as whole:
        return whole.partial
    raise ApiError(413, "too-large", f"the report is over {MAX_BYTES} bytes; {_TOO_MUCH}")
