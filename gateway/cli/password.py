"""`pimex password`. It is never an argument, which other users and the shell's history could see."""

import sys

import typer

from gateway.base.errors import UserError


def password() -> None:
    """Hash a password, typed or piped in, for a member's `password` setting."""
    from gateway.config.passwords import hash_password

    if sys.stdin.isatty():
        text = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        text = sys.stdin.readline().removeprefix("\N{BYTE ORDER MARK}").rstrip("\r\n")
    if not text or not text.isprintable():
        raise UserError("give the password on standard input, as one line of printable UTF-8 text")
    print(hash_password(text))


def register(app: typer.Typer) -> None:
    app.command()(password)
