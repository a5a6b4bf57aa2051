"""`pimex certify`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from gateway.base.errors import UserError
from gateway.cli.options import ConfigFile, PartitionName

Name = Annotated[
    str | None,
    typer.Argument(metavar="LIST", help="session, router, quoter, responder, or a file.", show_default=False),
]
Member = Annotated[str | None, typer.Option("--member", metavar="ID", help="The engine's SenderCompID.")]
Timeout = Annotated[
    float, typer.Option("--timeout", metavar="SECONDS", help="How long to wait for the engine, each time.")
]
Junit = Annotated[
    Path | None,
    typer.Option("--junit", "--junit-xml", metavar="FILE", help="Write the results as JUnit XML."),
]
Listed = Annotated[bool, typer.Option("--list", help="Name the lists and their checks, or those of LIST.")]
Printed = Annotated[bool, typer.Option("--print", help="Print the text of LIST, to copy and change.")]


def certify(
    name: Name = None,
    member: Member = None,
    config: ConfigFile = None,
    partition: PartitionName = None,
    timeout: Timeout = 60,
    junit: Junit = None,
    listed: Listed = False,
    printed: Printed = False,
) -> None:
    """Take your FIX engine through a checklist; exit 1 if a check fails."""
    from gateway.certify import checklist
    from gateway.config.text import read_text

    if listed:
        for each in map(checklist.load, map(checklist.find, [name] if name else checklist.BUILT_IN)):
            typer.echo("\n  ".join([each.name, *(check.title for check in each.checks)]))
    elif name is None:
        raise UserError(f"name a list: {', '.join(checklist.BUILT_IN)}, or a file; --list shows their checks")
    elif printed:
        typer.echo(read_text(checklist.find(name), windows=True), nl=False)
    elif member is None:
        raise UserError("give the engine's SenderCompID with --member, such as --member MM1")
    elif not 0 < timeout < math.inf:
        raise UserError("--timeout must be a number of seconds above zero")
    elif not _run(checklist.find(name), member, config, partition, timeout, junit):
        raise typer.Exit(1)


def _run(
    path: Path,
    member: str,
    config_file: Path | None,
    partition: str | None,
    timeout: float,
    junit: Path | None,
) -> bool:
    import asyncio
    import signal

    import structlog

    from gateway.base.logs import configure_logs
    from gateway.certify import checklist, host
    from gateway.certify.junit import junit_xml
    from gateway.certify.results import Result
    from gateway.certify.screen import Screen
    from gateway.config.load import load_config
    from gateway.runtime.service import run_loop

    loaded, config = checklist.load(path), load_config(config_file, partition)
    screen = Screen(len(loaded.checks))
    configure_logs("warning")
    structlog.configure(processors=[screen.keep_warning, *structlog.get_config()["processors"]])
    if junit:
        _write(junit, b"")  # a bad path shows now, and an old pass cannot outlive a run that crashes

    async def run() -> list[Result]:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        return await host.certify(loaded, config, member, timeout, screen, stop)

    results = run_loop(run())
    if junit:
        _write(junit, junit_xml(loaded.name, results))
    return all(result.outcome == "passed" for result in results)


def _write(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None


def register(app: typer.Typer) -> None:
    app.command()(certify)
