"""Stock QuickFIX initiators, with the stock dictionaries and full validation, as judges of what we send.

QuickFIX is threaded and can crash as Python exits, so the initiators run in a child process: this file, run
as a script. A message is a dict by tag, in which a list is a repeating group.
"""

import json
import os
import queue
import re
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from tests.support.parts import missing, need_module
from tests.support.wire import Message, frame

SETTINGS = """[DEFAULT]
ConnectionType=initiator
SocketConnectHost={host}
SocketConnectPort={port}
SocketNodelay=Y
TargetCompID=PIMEX
StartTime={day_ends}
EndTime={day_ends}
HeartBtInt=30
ReconnectInterval=1
UseDataDictionary=Y
ValidateFieldsOutOfOrder=Y
ValidateFieldsHaveValues=Y
ValidateUserDefinedFields=Y
AllowUnknownMsgFields=N
"""


def dictionary_path(version):
    need_module("quickfix")
    path = Path(sys.prefix, "share", "quickfix", version.replace(".", "") + ".xml")
    return path if path.exists() else missing(f"QuickFIX's stock dictionary is not at {path}")


@cache
def _dictionary(version):
    return need_module("quickfix").DataDictionary(str(dictionary_path(version)))


def validate(message):
    """Puts a message from a `Wire` through the check that an initiator makes, with no threads."""
    quickfix, version = need_module("quickfix"), message[8]
    # QuickFIX's Python layer takes only UTF-8, and no rule depends on which letters a text has.
    body = re.sub(r"[^\x01-\x7f]|\|", "?", message.raw.decode("latin-1").split("\x01", 2)[2][:-7])
    try:
        _dictionary(version).validate(quickfix.Message(frame(body, version).decode(), _dictionary(version)))
    except quickfix.FIXException as error:
        raise AssertionError(f"QuickFIX rejects {message}: {error}") from None


class QuickFix:
    """One initiator for each of `versions`, a dict by member. Fails on the first message that one rejects."""

    def __init__(self, folder, address, versions):
        # QuickFIX logs out when its day ends.
        day_ends = f"{datetime.now(UTC) + timedelta(hours=12):%H:%M:%S}"
        settings = SETTINGS.format(host=address[0], port=address[1], day_ends=day_ends)
        for member, version in versions.items():
            settings += f"[SESSION]\nBeginString={version}\nSenderCompID={member}\n"
            settings += f"DataDictionary={dictionary_path(version)}\n"
        path = folder / "initiators.cfg"
        path.write_text(settings)
        self.versions = versions
        self.received = []  # every application message that passed validation
        self._unread = {member: [] for member in versions}
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=Path(__file__).parents[2],
        )
        self._lines = queue.Queue()
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def __enter__(self):
        try:
            waiting = set(self.versions)
            while waiting:
                kind, member, _ = self._next()
                if kind == "logon":
                    waiting.discard(member)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self._reader.join()
        self._process.stdin.close()
        self._process.stdout.close()

    def _read(self):
        for line in self._process.stdout:
            self._lines.put(line)

    def _next(self):
        kind, member, text = json.loads(self._lines.get(timeout=60))
        message = Message(text.encode("utf-8", "surrogateescape"))
        assert kind not in ("rejected", "logout"), f"{member} {kind}: {message}"
        if kind == "message":
            self.received.append(message)
            self._unread[member].append(message)
        return kind, member, message

    def send(self, member, msg_type, fields):
        print(
            json.dumps([self.versions[member], member, msg_type, fields]),
            file=self._process.stdin,
            flush=True,
        )

    def drain(self, member):
        """All that the member has been sent since the last call."""
        self.send(member, "1", {112: "drain"})
        while self._next()[:2] != ("drained", member):
            pass
        messages, self._unread[member] = self._unread[member], []
        return messages

    def ask(self, member, msg_type, fields):
        self.send(member, msg_type, fields)
        return self.drain(member)


def _relay(settings_path):
    """The child: sends what it reads on stdin, and prints what happens."""
    import quickfix

    def tell(kind, session, message=None):
        line = [kind, session.getSenderCompID().getValue(), message.toString() if message else ""]
        os.write(1, json.dumps(line).encode() + b"\n")

    class Relay(quickfix.Application):
        def onCreate(self, session):
            pass

        def onLogon(self, session):
            tell("logon", session)

        def onLogout(self, session):
            tell("logout", session)

        def toAdmin(self, message, session):
            if message.getHeader().getField(35) in ("2", "3"):
                tell("rejected", session, message)

        def toApp(self, message, session):
            if message.getHeader().getField(35) == "j":
                tell("rejected", session, message)

        def fromAdmin(self, message, session):
            if message.isSetField(112):
                tell("drained", session)
            elif message.getHeader().getField(35) == "3":
                tell("message", session, message)

        def fromApp(self, message, session):
            tell("message", session, message)

    def fill(target, fields):
        for tag, value in fields.items():
            if not isinstance(value, list):
                target.setField(int(tag), str(value))
                continue
            for entry in value:
                order = quickfix.IntArray(len(entry) + 1)
                for place, each in enumerate([*entry, 0]):
                    order[place] = int(each)
                target.addGroup(fill(quickfix.Group(int(tag), order[0], order), entry))
        return target

    relay, store, settings = Relay(), quickfix.MemoryStoreFactory(), quickfix.SessionSettings(settings_path)
    initiator = quickfix.SocketInitiator(relay, store, settings)
    initiator.start()
    for line in sys.stdin:
        version, member, msg_type, fields = json.loads(line)
        message = fill(quickfix.Message(), fields)
        message.getHeader().setField(35, msg_type)
        quickfix.Session.sendToTarget(message, quickfix.SessionID(version, member, "PIMEX"))
    os._exit(0)


if __name__ == "__main__":
    _relay(sys.argv[1])
