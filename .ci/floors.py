"""Prints pip constraints: each dependency at the lowest version allowed, and the test tools as usual."""

import re
import sys
import tomllib
from pathlib import Path

root = Path(__file__).parent.parent
project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]

for requirement in project["dependencies"] + extras["cluster"]:
    found = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if not found:
        sys.exit(f"pyproject.toml: {requirement} needs a lowest version, written name>=version")
    print(f"{found[1]}=={found[2]}")

tools = {re.split(r"[^\w.-]", requirement)[0] for requirement in extras["dev"]}
for pin in (root / "constraints.txt").read_text().splitlines():
    if pin.partition("==")[0].lower() in tools:
        print(pin)
