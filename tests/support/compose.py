"""The compose file, for tests that run its services as local processes."""

import re

import yaml

from tests.support.process import ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def environment(service):
    """With nothing set outside, as on a fresh machine."""
    return {name: re.sub(r"\$\{\w+:-(.*)\}", r"\1", value) for name, value in service["environment"].items()}
