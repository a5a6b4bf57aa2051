"""Builds pimex with setuptools, and asks for mypyc only if it will be used.

PIMEX_COMPILE=1 also compiles the hot modules, and fails if it cannot. PIMEX_COMPILE=0 builds no C at all. An
editable install never has mypyc's modules, since they would hide later edits to their source.
"""

import os
from typing import Any

from setuptools import build_meta
from setuptools.build_meta import (
    build_sdist,
    build_wheel,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_wheel",
]

# mypyc, and the packages whose types the hot modules use. Its output changes between releases.
_TO_COMPILE = ["mypy>=2.5,<2.6", "msgspec>=0.19", "sortedcontainers-stubs", "structlog>=24", "zstandard"]

Settings = dict[str, Any] | None


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    return _TO_COMPILE if os.environ.get("PIMEX_COMPILE") == "1" else []


def build_editable(
    directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    if os.environ.get("PIMEX_COMPILE") == "1":
        del os.environ["PIMEX_COMPILE"]
    return build_meta.build_editable(directory, config_settings, metadata_directory)
