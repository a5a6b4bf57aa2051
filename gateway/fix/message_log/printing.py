"""Prints the log for `pimex log`."""

import io
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from exchange.spelling import suggest
from gateway.base.errors import UserError
from gateway.fix.message_log import layout
from gateway.fix.message_log.entry import Entry
from gateway.fix.message_log.one_order import OneOrder
from gateway.fix.message_log.reading import Reader, log_directories
from gateway.fix.message_log.selection import Selection

_FOLLOW_SECONDS: Final = 0.1


def print_log(data_dir: Path, selection: Selection, follow: bool, raw: bool) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _check(data_dir, selection, follow)
        printed = False
        for entries in _rounds(data_dir, selection):
            for entry in entries:
                print(entry.raw_line() if raw else entry.decoded_line())
                printed = True
            sys.stdout.flush()
            if not follow:
                break
            time.sleep(_FOLLOW_SECONDS)
        if not printed:
            print("pimex: no message matches", file=sys.stderr)
    except BrokenPipeError:  # as under `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        raise UserError(f"cannot read {error.filename or data_dir}: {error.strerror}") from None


def _check(data_dir: Path, selection: Selection, follow: bool) -> None:
    if not data_dir.is_dir():
        raise UserError(f"there is no directory {data_dir}; give the exchange's --data-dir")
    logged = {file.member for each in log_directories(data_dir) for file in layout.list_files(each)}
    if not logged:
        why = f"{data_dir} has no FIX messages: no member has connected, or [fix] message_log is false"
        print(f"pimex: {why}" + "; waiting" * follow, file=sys.stderr)
    elif members := sorted(logged - {layout.STRANGER}):
        for name in sorted(selection.members - logged):
            print(f"pimex: the log has no member {name[:40]}; {suggest(name, members)}", file=sys.stderr)


def _rounds(data_dir: Path, selection: Selection) -> Iterator[Iterator[Entry]]:
    """All that is selected, and then again and again what is new."""
    members = selection.members

    def open_reader() -> Reader:
        return Reader(data_dir, lambda file: not members or file.member in (*members, layout.STRANGER))

    order = None if selection.order is None else OneOrder(selection.order, lambda b: open_reader().read(b))
    reader = open_reader()
    while True:
        yield (
            entry
            for entry in reader.read(lambda block: block.time >= selection.since)
            if (not members or entry.member in members)
            and (order is None or order.has(entry))
            and selection.has_type(entry)
        )
