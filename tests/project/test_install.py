"""The package as users get it. These run offline: the dependencies come from this environment."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.parts import free_port, need_program
from tests.support.process import ROOT, SERIES, Served

PACKAGES = ("exchange", "gateway", "pimex")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PIP = [sys.executable, "-m", "pip", "--isolated", "--disable-pip-version-check"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_in(folder):
    found = (path for package in PACKAGES for path in (folder / package).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)) for path in found if path.suffix not in (".pyc", ".so", ".c")}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A wheel built from a local git URL with no compiler, and installed far from the checkout."""
    git, folder = need_program("git"), tmp_path_factory.mktemp("install")
    source = folder / "source"
    for package in (*PACKAGES, "backend"):
        shutil.copytree(
            ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__", "*.so")
        )
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git" and path.suffix != ".so":
            shutil.copy(path, source)
    identity = "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"
    for arguments in (("init",), ("add", "."), ("commit", "--no-verify", "-m", "Everything")):
        run(git, *identity, *arguments, cwd=source)
    run(*PIP, "wheel", *OFFLINE, "-w", folder, f"git+{source.as_uri()}", env=os.environ | {"CC": "false"})
    [wheel] = folder.glob("pimex-*.whl")
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", folder / "site", wheel)
    return folder


def test_the_wheel_has_every_file_of_the_packages(installed):
    assert files_in(installed / "site") == files_in(installed / "source")


def test_the_installed_command_serves_the_built_in_market(installed, tmp_path):
    # -S leaves out the editable install, which would hide a module missing from the wheel.
    pimex = [sys.executable, "-S", installed / "site" / "bin" / "pimex"]
    env = {"PYTHONPATH": os.pathsep.join([str(installed / "site"), sysconfig.get_path("purelib")])}
    env["PYTHONDONTWRITEBYTECODE"] = ""  # or each of its processes would compile the source again
    assert "built-in configuration is valid" in run(*pimex, "check", cwd=tmp_path, env=os.environ | env)
    assert run(*pimex, "--version", cwd=tmp_path, env=os.environ | env).endswith("(plain Python)\n")
    built_in = (installed / "site" / "gateway" / "config" / "built_in.toml").read_text()
    on_free_ports = re.sub(r"(port = |127\.0\.0\.1:)\d+", lambda found: f"{found[1]}{free_port()}", built_in)
    served = Served(tmp_path, on_free_ports, env=env)
    served.argv[: served.argv.index("serve")] = pimex
    with served:
        assert served.http("GET", f"/api/series/{SERIES}")[1]["status"] == "open"
        assert served.http("GET", "/")[0] == 200
        assert served.stop() == 0


def test_the_constraints_pin_every_dependency_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = {canonicalize_name(name): pin for name, _, pin in (line.partition("==") for line in lines) if pin}
    extras = PROJECT["optional-dependencies"]
    for requirement in map(Requirement, [*PROJECT["dependencies"], *extras["cluster"], *extras["dev"]]):
        if requirement.name != "pimex":
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier
