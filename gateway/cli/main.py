"""The entry point. Subcommands import what they need only when they run, to keep start-up short."""

import importlib
import sys
from typing import Annotated, Any, Final

import typer

from gateway.base.errors import Stopped, UserError
from gateway.base.logs import configure_logs
from gateway.runtime.build import is_compiled

_SUBCOMMANDS: Final = (
    "demo serve init check schema password watch scenario compare certify log explain "
    "report replay journal dictionary"
)

# typer does not export it, and where it lives depends on the version.
_UsageError: Any = typer.BadParameter.__base__

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        from gateway.fix.codec import IS_NATIVE

        build = ("compiled with mypyc" if is_compiled() else "plain Python") + ", native codec" * IS_NATIVE
        print(f"pimex {version('pimex')} ({build})")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Print the version and build."
)


@app.callback()
def options(version: Annotated[bool, _VERSION] = False) -> None:
    """An options exchange to point a FIX engine at."""
    _import_structlog_without_rich()
    configure_logs()


def _import_structlog_without_rich() -> None:
    """structlog loads rich if it can, which is slow, for coloured tracebacks that our logs do not use."""
    if "rich" not in sys.modules:
        sys.modules["rich"] = None  # type: ignore[assignment]  # makes `import rich` fail
        try:
            importlib.import_module("structlog")
        finally:
            del sys.modules["rich"]


def main() -> None:
    names = _SUBCOMMANDS.split()
    # Only the help, and the hint for a misspelt subcommand, need them all.
    for name in [name for name in sys.argv[1:2] if name in names] or names:
        importlib.import_module(f"gateway.cli.{name}").register(app)
    try:
        sys.exit(app(prog_name="pimex", standalone_mode=False))
    except _UsageError as error:
        # Without arguments, the help has been printed and there is no message.
        if message := " ".join(error.format_message().split()):
            command = error.ctx.command_path if error.ctx else "pimex"
            print(f"pimex: {message} See `{command} --help`.", file=sys.stderr)
        sys.exit(2)
    except typer.Abort:
        sys.exit(130)
    except (UserError, Stopped) as error:
        print(f"pimex: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UserError) else 1)


if __name__ == "__main__":
    main()
