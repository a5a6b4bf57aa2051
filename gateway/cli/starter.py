"""The files that `pimex init` writes: a configuration, and what a QuickFIX initiator needs to reach it."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Final

from gateway.base.errors import UserError
from gateway.config.load import BUILT_IN
from gateway.config.model import FixConfig
from gateway.config.schema import schema_text
from gateway.fix.dialect.quickfix_xml import quickfix_xml
from gateway.fix.dialect.table import NASDAQ
from pimex._wire.framing import FIX42, FIX44

CONFIG: Final = "pimex.toml"
SCHEMA: Final = "pimex.schema.json"
SETTINGS: Final = "quickfix.cfg"

_SETTINGS_TEXT: Final = """\
# A QuickFIX initiator for the exchange in pimex.toml.
# QuickFIX finds files from its working directory, so the paths are whole: change them if this folder moves.

[DEFAULT]
ConnectionType=initiator
SocketConnectHost={fix.host}
SocketConnectPort={fix.port}
SocketNodelay=Y
TargetCompID={fix.comp_id}
HeartBtInt=30
ReconnectInterval=1
StartTime=00:00:00
EndTime=00:00:00
# Numbers start from 1 at each logon, which always works. With N, and the file store, they carry on,
# and reports missed while logged off are resent.
ResetOnLogon=Y
FileStorePath={folder}/quickfix/store
FileLogPath={folder}/quickfix/log
UseDataDictionary=Y

# One for each member that you run. {advice}
[SESSION]
BeginString={version}
DataDictionary={folder}/quickfix/{dictionary}
SenderCompID=EAM1
"""
_OURS: Final = {
    "advice": "For FIX 4.2, change both BeginString and DataDictionary.",
    "version": FIX44,
    "dictionary": "FIX44.xml",
}
_NASDAQS: Final = {"advice": 'Each needs dialect = "nasdaq".', "version": FIX42, "dictionary": "NASDAQ.xml"}
_FIRST_MEMBER: Final = 'id = "EAM1"\nrole = "eam"\n'


def write_starter(folder: Path, dialect: str = "pimex") -> list[Path]:
    """Writes all of the files or none, and never over one that is there."""
    config, session = BUILT_IN.read_text(encoding="utf-8"), _NASDAQS if dialect == NASDAQ else _OURS
    if dialect == NASDAQ:
        config = config.replace(_FIRST_MEMBER, f'{_FIRST_MEMBER}dialect = "{NASDAQ}"\n')
    texts = {
        folder / CONFIG: f"#:schema ./{SCHEMA}\n\n{config}",
        folder / SCHEMA: schema_text(),
        folder / SETTINGS: _SETTINGS_TEXT.format(fix=FixConfig(), folder=os.path.abspath(folder), **session),
        folder / "quickfix" / "FIX42.xml": quickfix_xml(FIX42),
        folder / "quickfix" / "FIX44.xml": quickfix_xml(FIX44),
    }
    if dialect == NASDAQ:
        texts[folder / "quickfix" / "NASDAQ.xml"] = quickfix_xml(NASDAQ)
    for path in texts:
        if os.path.lexists(path):
            raise UserError(f"{path} already exists; move it away, or name another folder: pimex init DIR")
    written = []
    try:
        for path, text in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8", errors="surrogateescape") as file:
                written.append(path)
                file.write(text)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        raise UserError(f"cannot write {error.filename or folder}: {error.strerror}") from None
    return written
