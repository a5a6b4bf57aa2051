"""Imports two libraries without the work that they do for features that the exchange never uses.

Together that is a third of its start-up. Call these only in a process of our own, before it has threads.
"""

import importlib
import os
import sys
from typing import Any


def import_structlog() -> None:
    """It loads most of `rich` if it can, for a renderer that our logs do not use."""
    modules: dict[str, Any] = sys.modules
    if "rich" in modules:
        return
    modules["rich"] = None
    try:
        importlib.import_module("structlog")
    finally:
        del modules["rich"]


def import_aiohttp() -> None:
    """It reads the system's CA certificates twice, so its client must then be given a TLS context."""
    before = os.environ.get("SSL_CERT_FILE")
    os.environ["SSL_CERT_FILE"] = os.devnull
    try:
        importlib.import_module("aiohttp")
    finally:
        if before is None:
            del os.environ["SSL_CERT_FILE"]
        else:
            os.environ["SSL_CERT_FILE"] = before
