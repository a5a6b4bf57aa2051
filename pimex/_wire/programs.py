"""How either side starts one of the server's programs."""

import os
import sys
from typing import Final

_START: Final = os.path.abspath(os.path.join(__file__, "..", "..", "..", "gateway", "base", "start.py"))


def child_command(module: str) -> list[str]:
    """The command line that runs `module`, whatever modules the user's project has."""
    return [sys.executable, "-P", _START, module]
