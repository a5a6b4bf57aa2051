"""Prints a pip constraints file that holds each of pimex's dependencies to the lowest version allowed."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["cluster"]:
    found = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if not found:
        sys.exit(f"pyproject.toml: {requirement} needs a lowest version, written name>=version")
    print(f"{found[1]}=={found[2]}")
