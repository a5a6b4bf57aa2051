"""The baseline: a QuickFIX acceptor in Python that validates, stores and acknowledges, and matches nothing.

`python -m bench.baseline FOLDER PORT` serves EAM1 until its standard input ends. QuickFIX has no
setting for the address, so for those few seconds it listens on every interface.
"""

import os
import sys
from pathlib import Path
from typing import Any

import quickfix as fix

_SETTINGS = """[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
FileStorePath={folder}
UseDataDictionary=Y
DataDictionary={dictionary}

[SESSION]
BeginString=FIX.4.2
SenderCompID=PIMEX
TargetCompID=EAM1
"""
_ECHOED = (11, 55, 54, 38)


class Acknowledger(fix.Application):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self._orders = 0

    def fromApp(self, message: Any, session: Any) -> None:
        self._orders += 1
        report = fix.Message()
        report.getHeader().setField(35, "8")
        fields = {tag: message.getField(tag) for tag in _ECHOED}
        fields |= {37: str(self._orders), 17: str(self._orders), 151: fields[38]}
        for tag, value in (fields | dict.fromkeys((20, 150, 39, 14, 6), "0")).items():
            report.setField(tag, value)
        fix.Session.sendToTarget(report, session)

    def _ignore(self, *_: Any) -> None:
        pass

    onCreate = onLogon = onLogout = toAdmin = toApp = fromAdmin = _ignore


def main() -> None:
    folder, dictionary = Path(sys.argv[1]), Path(sys.prefix, "share", "quickfix", "FIX42.xml")
    path = folder / "baseline.cfg"
    path.write_text(_SETTINGS.format(port=sys.argv[2], folder=folder, dictionary=dictionary))
    settings, application = fix.SessionSettings(str(path)), Acknowledger()
    store = fix.FileStoreFactory(settings)
    acceptor = fix.SocketAcceptor(application, store, settings)
    acceptor.start()
    print("ready", flush=True)
    sys.stdin.read()
    # QuickFIX's thread may still call into Python, which an orderly exit would not survive.
    os._exit(0)


if __name__ == "__main__":
    main()
