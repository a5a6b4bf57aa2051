"""The work done on every FIX message, in C where that was built. `plain.py` says what each function does."""

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING, Final

IS_NATIVE: Final = os.environ.get("PIMEX_NATIVE") != "0" and find_spec(f"{__name__}.native") is not None

if IS_NATIVE and not TYPE_CHECKING:
    from gateway.fix.codec.native import frame_run, pick, read_fields, whole_message, write_report
else:
    from gateway.fix.codec.plain import frame_run, pick, read_fields, whole_message, write_report

__all__ = ["IS_NATIVE", "frame_run", "pick", "read_fields", "whole_message", "write_report"]
