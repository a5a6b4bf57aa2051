"""`pimex dictionary`."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.base.errors import UserError
from gateway.cli.options import Dialect, DialectName


def dictionary(
    version: Annotated[
        str, typer.Option("--fix", "--version", metavar="VERSION", help="4.2 or 4.4.")
    ] = "4.4",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Standard output if absent.")
    ] = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Write the reference page, for both versions, instead.")
    ] = False,
    dialect: Dialect = DialectName.PIMEX,
    wireshark: Annotated[
        bool, typer.Option("--wireshark", help="Write a Lua dissector for our UDP feed instead.")
    ] = False,
) -> None:
    """Write the exchange's FIX dialect as a QuickFIX data dictionary."""
    from gateway.config.model import UdpConfig
    from gateway.feed.wireshark import dissector
    from gateway.fix.dialect.quickfix_xml import quickfix_xml
    from gateway.fix.dialect.reference import reference_page
    from gateway.fix.dialect.table import NASDAQ
    from pimex._wire.addresses import split_address
    from pimex._wire.framing import FIX42, FIX44

    begin_string = {"42": FIX42, "44": FIX44}.get(version.upper().removeprefix("FIX").replace(".", ""))
    if begin_string is None:
        raise UserError(f"--fix must be 4.2 or 4.4, not {version!r}")
    if wireshark:
        text = dissector(split_address(UdpConfig().address)[1])
    else:
        text = reference_page() if markdown else quickfix_xml(NASDAQ if dialect == NASDAQ else begin_string)
    if output is None:
        print(text, end="")
        return
    try:
        output.write_text(text, encoding="ascii")
    except OSError as error:
        raise UserError(f"cannot write {output}: {error.strerror}") from None


def register(app: typer.Typer) -> None:
    app.command()(dictionary)
