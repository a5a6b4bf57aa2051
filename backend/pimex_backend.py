"""Builds pimex with setuptools, and compiles its hot modules with mypyc wherever a C compiler works.

PIMEX_COMPILE=0 never compiles, and PIMEX_COMPILE=1 fails rather than fall back to plain Python. An editable
install is always plain, since a compiled module would hide later edits to its source.
"""

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from setuptools import build_meta
from setuptools.build_meta import (
    build_editable,
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

# mypyc, and the packages whose types the hot modules use. Its output changes between releases.
_TO_COMPILE = ["mypy>=2.5,<2.6", "msgspec>=0.19", "sortedcontainers-stubs", "structlog>=24"]
_SIGNAL = "PIMEX_MYPYC"  # to setup.py

Settings = dict[str, Any] | None


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    return build_meta.get_requires_for_build_wheel(config_settings) + (_TO_COMPILE if _compiles() else [])


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    if _compiles():
        try:
            os.environ[_SIGNAL] = "1"
            return build_meta.build_wheel(wheel_directory, config_settings, metadata_directory)
        except (Exception, SystemExit) as error:
            if os.environ.get("PIMEX_COMPILE") == "1":
                raise
            print(f"pimex could not be compiled, and is built as plain Python: {error}", file=sys.stderr)
        finally:
            del os.environ[_SIGNAL]
    return build_meta.build_wheel(wheel_directory, config_settings, metadata_directory)


def _compiles() -> bool:
    wish = os.environ.get("PIMEX_COMPILE")
    return wish == "1" or (wish != "0" and sys.implementation.name == "cpython" and _compiler_works())


def _compiler_works() -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text("#include <Python.h>\n")
        command = [*compiler, "-I", sysconfig.get_path("include"), "-c", "probe.c"]
        try:
            return subprocess.run(command, cwd=folder, capture_output=True).returncode == 0
        except OSError:
            return False
