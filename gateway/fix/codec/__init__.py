"""The work done on every FIX message, in C where that was built.

`reading.py` and `writing.py` say what each function does, and stand in where there is no C.
"""

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING, Final

IS_NATIVE: Final = os.environ.get("PIMEX_NATIVE") != "0" and find_spec(f"{__name__}.native") is not None

if IS_NATIVE and not TYPE_CHECKING:
    from gateway.fix.codec.native import (
        frame_run,
        only_reports,
        pick,
        read_fields,
        read_run,
        whole_message,
        write_report,
        write_reports,
    )
else:
    from gateway.fix.codec.reading import pick, read_fields, read_run, whole_message
    from gateway.fix.codec.writing import frame_run, only_reports, write_report, write_reports

__all__ = [
    "IS_NATIVE",
    "frame_run",
    "only_reports",
    "pick",
    "read_fields",
    "read_run",
    "whole_message",
    "write_report",
    "write_reports",
]
