import re

import pytest

from exchange.scenario.grammar import GRAMMAR
from exchange.scenario.parser import Malformed, parse
from exchange.scenario.player import play
from exchange.scenario.virtual import VirtualVenue
from gateway.config.scenarios import load_scenarios
from tests.support.process import ROOT, run_pimex

FILES = sorted((ROOT / "tests" / "scenarios").glob("*.txt"))
SCENARIOS = [scenario for path in FILES for scenario in load_scenarios(path)]
QUOTED = "quote LEAD 50@2.00 50@2.20; quote MM1 50@2.00 50@2.20; quote MM2 50@2.00 50@2.20; "


def failures(steps):
    [scenario] = parse("scenario T\n" + steps.replace("; ", "\n"))
    return play(scenario, VirtualVenue(scenario.listing()))


def test_a_quote_is_cancelled_until_the_next():
    locking = "away CBOE - 10@2.00; quote MM1 10@2.00 10@2.20; cancelled MM1.bid; "
    assert failures(locking + "cancelled MM1.ask; quote MM1 10@1.95 -; cancelled MM1.bid") == [
        "line 5: cancelled MM1.ask: it was not cancelled",
        "line 7: cancelled MM1.bid: it was not cancelled",
    ]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.title)
def test_the_worked_examples(scenario):
    assert play(scenario, VirtualVenue(scenario.listing())) == []


@pytest.mark.parametrize(
    "steps",
    [
        # Fills add up over a member's quotes, and over an order's replaces.
        "quote MM1 5@2.00 -; order a EAM1 firm sell 2@2.00; quote MM1 5@2.00 -; "
        "order b EAM1 firm sell 3@market; filled MM1.bid 5@2.00; filled MM1.ask nothing",
        "order a EAM1 firm buy 5@2.00; order b EAM2 firm sell 2@2.00; replace a 9@2.05; "
        "order c EAM2 firm sell 3@2.00 ioc; filled a 3@2.05 2@2.00; book 4@2.05 -; cancel a; cancelled a",
        QUOTED + "set pim_ms 1500; cross x EAM1 pim buy 1@2.10; wait 1.4s; wait 99 ms; filled x nothing; "
        "wait 1ms; filled x 1@2.10",
        "set pim_ms 10; set manual_ms 0; rules phlx; quote LEAD 10@2.00 10@2.10; quote MM1 - 10@2.15; "
        "order o EAM1 customer buy 20@market; wait; filled o 10@2.10",
        "set start pre-open; order a EAM1 customer buy 5@2.10; order b EAM2 customer sell 5@2.10; "
        "filled a nothing; open; filled a 5@2.10",
        QUOTED + "cross x EAM1 pim buy 1@2.10; halt; cancelled x; cancelled x.contra",
        "order a EAM1 firm buy 1@2.00; order b EAM1 firm buy 1@1.95 gtc; close; "
        "cancelled a; open; book 1@1.95 -",
        QUOTED + "away CBOE - 5@2.10; exclude CBOE; order a EAM1 customer buy 1@2.20; filled a 1@2.20",
        "rules phlx; leave MM1; refused quote MM1 10@2.00 -; return MM1; quote MM1 10@2.00 -",
        "rules amex; quote LEAD 900@9.01 900@9.21; sign-off MM1; order a EAM1 away-mm buy 100@market; "
        "filled a nothing",
        "refused cancel ghost; refused respond r MM1 mm 1@2.00; refused set pim_ms 0",
        "refused order a EAM1 firm buy 1@2.005; refused order b EAM1 firm buy 1@0; filled a nothing",
        "order a EAM1 firm buy 1@2.00; refused order a EAM1 firm buy 2@2.00; cancel a; refused cancel a",
        "  ORDER a eam1 Firm BUY 1 @ 2\t# a comment; Book 1@2.00 -",
    ],
)
def test_steps_that_pass(steps):
    assert failures(steps) == []


@pytest.mark.parametrize(
    ("step", "failure"),
    [
        ("filled a nothing", "it was filled 2@2.00"),
        ("filled a 2@2.05", "it was filled 2@2.00"),
        ("filled a 2@2.00 1@1.95", "it was filled 2@2.00"),
        ("filled LEAD.bid 2@2.00", "it was filled nothing"),
        ("cancelled a", "it was not cancelled"),
        ("cancelled b", "it was not cancelled"),
        ("book 5@2.00 -", "the book is 3@2.00 -"),
        ("refused cancel a", "it was accepted"),
        ("quote MM1 1@1.02 -", "it was refused: price 1.02 is not on the 0.05 tick"),
    ],
)
def test_each_expectation_can_fail(step, failure):
    traded = "order a EAM1 firm buy 5@2.00; order b EAM2 firm sell 2@2.00; "
    assert failures(traded + step) == [f"line 4: {step}: {failure}"]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("qoute MM1 - -", 'did you mean "quote"?'),
        ("quote MM9 - -", "unknown member 'MM9'"),
        ("quote MM1 10@2.00", "is missing (the form is: quote MEMBER"),
        ("quote MM1 10@market -", "not a size and price"),
        ("order b EAM1 firm buy 1@2,00", "not a size and price"),
        ("order b EAM1 firm buy 1@0.00", "must be above zero"),
        ("order b EAM1 firm buy 1@2.001", "whole cents"),
        ("order b EAM1 firm buy 1@2.00 ioc gtc", "gtc and ioc do not go together"),
        ("order MM1.bid EAM1 firm buy 1@2.00", "names a quote"),
        ("filled b nothing", "no earlier step of this scenario has the id 'b'"),
        ("filled a", "is missing"),
        ("refused book - -", "not a step that can be refused"),
        ("refused order b EAM1 frim buy 1@2.00", 'did you mean "firm"?'),
        ("set pim_sm 5", 'did you mean "pim_ms"?'),
        ("set pim_ms soon", "pim_ms cannot be soon"),
        ("rules phlx", "move this line to its top"),
        ("wait 5", "not a time"),
    ],
)
def test_a_malformed_line(line, problem):
    with pytest.raises(Malformed) as raised:
        parse(f"scenario T\n\norder a EAM1 firm buy 1@2.00\n{line}")
    assert raised.value.line == 4 and problem in raised.value.problem


@pytest.mark.parametrize("text", ["", "# nothing", "wait"])
def test_a_file_with_no_scenario_is_not_a_pass(text):
    with pytest.raises(Malformed, match="scenario TITLE"):
        parse(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    (tmp_path / "s.txt").write_text(FILES[0].read_text(), encoding, newline="\r\n")
    assert load_scenarios(tmp_path / "s.txt") == load_scenarios(FILES[0])


def test_the_command_names_the_file_and_line_of_what_is_wrong(tmp_path):
    (tmp_path / "fails.txt").write_text("scenario A\nbook 1@2.00 -\nscenario B\nbook - -\n")
    (tmp_path / "bad.txt").write_text("scenario A\n\nbook\n")
    failed = run_pimex("scenario", "fails.txt", cwd=tmp_path)
    assert failed.returncode == 1
    assert "FAILED fails.txt:2" in failed.stdout and failed.stdout.endswith("1 scenario passed, 1 failed\n")
    bad = run_pimex("scenario", "fails.txt", "bad.txt", cwd=tmp_path)
    assert (bad.returncode, bad.stdout) == (2, "") and bad.stderr.startswith("pimex: bad.txt:3: ")


def test_the_manual_has_every_step_and_real_output(tmp_path):
    manual = (ROOT / "docs" / "scenarios.md").read_text()
    assert [step for step in GRAMMAR if f"`{step}" not in manual] == []
    example, *sessions = re.findall(r"```(?:text|console)\n(.*?)```", manual, re.S)
    (tmp_path / "share.txt").write_text(example)
    assert sessions
    for session in sessions:
        command, _, output = session.partition("\n")
        done = run_pimex(*command.split()[2:], cwd=tmp_path)
        assert (done.returncode, done.stdout) == (0, output)
