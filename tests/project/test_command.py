import re

import pytest

from gateway.fix.codec import IS_NATIVE
from gateway.runtime.build import is_compiled
from tests.support.process import run_pimex


def test_the_version_says_which_build_is_in_use():
    build = ("compiled with mypyc" if is_compiled() else "plain Python") + ", native codec" * IS_NATIVE
    assert re.fullmatch(rf"pimex [\d.]+ \({build}\)\n", run_pimex("--version").stdout)


@pytest.mark.parametrize("arguments", [("serve", "--confg", "x"), ("report", "bogus")])
def test_a_mistyped_command_is_one_line(arguments):
    done = run_pimex(*arguments)
    assert done.returncode == 2
    assert re.fullmatch(rf"pimex: .*{arguments[1]}.* See `pimex {arguments[0]} --help`\.\n", done.stderr)


@pytest.mark.parametrize(
    ("typed", "offered"), [("pimex sche", "schema"), ("pimex report trades --mem", "--member")]
)
def test_a_shell_can_complete_commands_and_options(monkeypatch, typed, offered):
    monkeypatch.setenv("_PIMEX_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", typed)
    monkeypatch.setenv("COMP_CWORD", str(typed.count(" ")))
    assert run_pimex().stdout.split() == [offered]
