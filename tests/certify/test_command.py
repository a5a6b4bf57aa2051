"""`pimex certify` as a user runs it."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest

from gateway.base.errors import UserError
from gateway.certify import checklist
from gateway.certify.junit import junit_xml
from gateway.certify.results import Result
from tests.certify.engine import EXAMPLE, Engine
from tests.certify.rig import MEMBERS, built_in, certify, own_list
from tests.support.parts import need_module
from tests.support.process import PIMEX, config_text, run_pimex
from tests.support.wire import Wire


@contextmanager
def started(*argv):
    with subprocess.Popen(list(map(str, argv)), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def config(tmp_path):
    (tmp_path / "pimex.toml").write_text(config_text())
    return tmp_path / "pimex.toml"


def outcomes(path):
    return ["".join(child.tag for child in case) for case in ElementTree.parse(path).iter("testcase")]


def test_the_quickfix_example_passes_all_four_lists(config, tmp_path):
    need_module("quickfix")

    def run(name):
        member, report = ["--member", MEMBERS[name]], tmp_path / f"{name}.xml"
        with started(*PIMEX, "certify", name, *member, "--config", config, "--junit", report) as desk:
            port = desk.stdout.readline().rpartition(":")[2].strip()
            with started(sys.executable, EXAMPLE, *member, "--port", port) as engine:
                printed = desk.stdout.read()
                assert (desk.wait(), engine.wait(30)) == (0, 0), printed
        assert outcomes(report) == [""] * len(built_in(name).checks)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run, checklist.BUILT_IN))


def test_an_engine_that_never_comes_fails_at_the_time_out(config, tmp_path):
    report = tmp_path / "new" / "junit.xml"
    done = run_pimex(
        "certify", "quoter", "--member", "MM1", "--config", config, "--timeout", 0.1, "--junit", report
    )
    assert done.returncode == 1
    assert "FAIL waited 0.1 s for a Logon" in done.stdout
    assert outcomes(report) == ["failure", "skipped", "skipped", "skipped"]


def test_a_refused_logon_is_explained(config):
    options = "--member", "MM1", "--config", config, "--timeout", 3
    with started(*PIMEX, "certify", "session", *options) as desk:
        port = int(desk.stdout.readline().rpartition(":")[2])
        stranger = Wire(("127.0.0.1", port), "MM2")
        stranger.send("A", "98=0|108=30")
        assert stranger.receive() is None
        stranger.close()
        assert "refused a Logon: SenderCompID 'MM2'" in desk.stdout.read()


def test_a_run_that_is_stopped_has_not_passed(config, tmp_path):
    options = "--member", "MM1", "--config", config, "--junit", tmp_path / "junit.xml"
    with started(*PIMEX, "certify", "quoter", *options) as desk:
        desk.stdout.readline()
        desk.send_signal(signal.SIGTERM)
        assert desk.wait(30) == 1
    assert outcomes(tmp_path / "junit.xml") == ["failure", "skipped", "skipped", "skipped"]


def test_a_printed_list_can_be_saved_as_an_editor_would_and_read_back(tmp_path):
    text = run_pimex("certify", "router", "--print").stdout
    (tmp_path / "mine.txt").write_text(text, encoding="utf-16", newline="\r\n")
    assert checklist.load(tmp_path / "mine.txt").checks == built_in("router").checks


def test_the_lists_are_named():
    lines = run_pimex("certify", "--list").stdout.splitlines()
    assert tuple(line for line in lines if not line.startswith(" ")) == checklist.BUILT_IN
    assert "  Takes back a busted fill" in lines


@pytest.mark.parametrize(
    ("steps", "problem"),
    [
        ("logon", "mine.txt:1: the first step must say whom the engine plays"),
        ("engine EAM1\nengine EAM2", "mine.txt:3: the engine plays one member"),
        ("engine EAM1\nflaten", "mine.txt:3: unknown step 'flaten'.*flatten"),
        ("engine EAM1\nbust o", "no earlier step of this scenario has the id 'o'"),
        ("engine EAM1\nskip 0", "not a count from 1"),
        ("engine EAM1\nrefused logon", "not a step that can be refused"),
        ("engine EAM1\ncross x EAM1 pim buy 5@1.00", "cannot be asked for a cross"),
    ],
)
def test_a_mistake_in_a_list_is_named(tmp_path, steps, problem):
    with pytest.raises(UserError, match=problem):
        own_list(tmp_path, f"scenario Mine\n{steps}")


@pytest.mark.parametrize(
    ("name", "member", "problem"),
    [
        ("routr", "EAM1", "neither a file nor a built-in list.*router"),
        ("router", "EAM9", "has no member 'EAM9'"),
        ("router", "DROP1", "a member that can trade"),
        ("quoter", "EAM1", "a member that can quote.*try --member LEAD"),
    ],
)
async def test_a_wrong_list_or_member_is_named(name, member, problem):
    with pytest.raises(UserError, match=problem):
        await certify(built_in(name), Engine(member))


def test_the_engines_text_cannot_break_the_xml():
    failed = Result("<a>", "failed", problem="it said \x1b[2J&", messages=("58=\x00]]>",))
    failure = ElementTree.fromstring(junit_xml("mine", [failed])).find(".//failure")
    assert failure.get("message") == "it said \\x1b[2J&"
    assert failure.text.endswith("58=\\x00]]>")
