"""`pimex report` as users run it."""

import csv
import io
import json
import os
import subprocess
from contextlib import suppress

import pytest
import typer
from typer.testing import CliRunner

from gateway.base.errors import UserError
from gateway.cli import report as report_command
from gateway.reports.reading import find_sources
from tests.reports.histories import Recorded, quoted
from tests.support.process import MEMBERS, PIMEX, SERIES, XYZ, Served, config_text, run_pimex

TABLES = {
    "pilot": ["figures"],
    "quoting": ["coverage", "rots", "small_orders"],
    "surveillance": ["alerts"],
    "trades": ["trades"],
}


def invoke(*args):
    app = typer.Typer()
    report_command.register(app)
    return CliRunner().invoke(app, ["report", *map(str, args)], catch_exceptions=False)


def as_json(*args):
    return json.loads(invoke(*args, "--format", "json").stdout)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    market = quoted()
    market.order("=own", "EAM1", "firm", "buy", "1@5.00")
    market.wait(2_000)
    market.cross("A", "EAM1", "pim", "buy", "10@5.15")
    market.wait()
    return market.save(tmp_path_factory.mktemp("day"))


def test_the_pilot_names_its_sixteen_figures_in_every_format(day):
    named = {(row["figure"], row["name"]) for row in as_json("pilot", "--data-dir", day)["figures"]}
    in_csv = csv.DictReader(io.StringIO(invoke("pilot", "--data-dir", day, "--format", "CSV").stdout))
    text = invoke("pilot", "--data-dir", day).stdout
    assert len(named) == 16
    assert {(int(row["figure"]), row["name"]) for row in in_csv} == named
    assert all(f"\n2030-01 ({number}) {name}\n" in text for number, name in named)


def test_options_reach_the_reports(day):
    here = ("--data-dir", day)
    assert ",'=own A," in invoke("surveillance", *here, "--format", "csv").stdout
    assert as_json("surveillance", *here, "--lookback-ms", 1_999)["alerts"] == []
    assert [row["trade_id"] for row in as_json("trades", *here, "--last", 1)["trades"]] == [2]
    assert len(as_json("trades", *here, "--series", "XYZ   350119C00050000")["trades"]) == 2
    coverage = as_json("quoting", *here, "--by", "day", "--member", "MM1")["coverage"]
    assert [(row["period"], row["open_seconds"]) for row in coverage] == [("2030-01-07", 5)]


@pytest.mark.parametrize("kind", TABLES)
def test_an_empty_history_is_an_empty_report(kind, tmp_path):
    here = ("--data-dir", Recorded().save(tmp_path))
    assert as_json(kind, *here) == {"report": kind} | {table: [] for table in TABLES[kind]}
    assert len(invoke(kind, *here, "--format", "csv").stdout.splitlines()) == 1
    assert "Nothing to report." in invoke(kind, *here).stdout


def test_several_directories_are_read_once_each(day, tmp_path):
    other = quoted()
    other.order("first", "EAM2", "customer", "buy", "1@5.20")
    found = as_json(
        "trades", "--data-dir", day, "--data-dir", other.save(tmp_path), "--data-dir", f"{day}/../{day.name}"
    )
    assert [row["buy_clordid"] for row in found["trades"]] == ["first", "A", "A"]


def test_a_configuration_with_partitions_covers_them_all(tmp_path):
    classes = XYZ + XYZ.replace("XYZ", "ABC")
    for name, symbol in (("east", "XYZ"), ("west", "ABC")):
        classes += f'[[partitions]]\nname = "{name}"\nclasses = ["{symbol}"]\n'
    path = tmp_path / "pimex.toml"
    path.write_text(config_text(MEMBERS, classes, journal={"url": "nats://127.0.0.1:1"}))
    assert [source.config.partition.name for source in find_sources([tmp_path], path, None)] == [
        "east",
        "west",
    ]
    assert [source.config.partition.name for source in find_sources([tmp_path], path, "west")] == ["west"]
    path.write_text(config_text(MEMBERS, classes))
    with pytest.raises(UserError, match="2 partitions; give a --data-dir for each"):
        find_sources([tmp_path], path, None)


def test_mistyped_filters_are_named(day):
    with pytest.raises(UserError, match="'2030-13' is not a month"):
        invoke("trades", "--data-dir", day, "--month", "2030-13")
    assert (
        'no member eam1; did you mean "EAM1"?'
        in invoke("trades", "--data-dir", day, "--member", "eam1").stderr
    )


def test_a_missing_journal_is_one_line_and_no_output(tmp_path):
    result = run_pimex("report", "trades", "--data-dir", tmp_path / "typo", "--format", "json")
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert "typo" in result.stderr
    assert not (tmp_path / "typo").exists()


def test_a_closed_pipe_is_no_error(day):
    read_end, write_end = os.pipe()
    os.close(read_end)
    argv = [*PIMEX, "report", "trades", "--data-dir", day]
    result = subprocess.run(argv, stdout=write_end, stderr=subprocess.PIPE, timeout=60)
    os.close(write_end)
    assert (result.returncode, result.stderr) == (0, b"")


def test_a_terminal_gets_a_progress_bar_and_the_output_stays_clean(day):
    screen, terminal = pytest.importorskip("pty").openpty()
    argv = [*PIMEX, "report", "trades", "--data-dir", day, "--format", "json"]
    with subprocess.Popen(
        argv, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the terminal has closed
            while data := os.read(screen, 4096):
                shown += data
        os.close(screen)
        assert len(json.load(run.stdout)["trades"]) == 2
    assert b"Reading" in shown
    assert b"100%" in shown


def test_a_report_runs_beside_a_live_exchange(tmp_path):
    with Served(tmp_path) as served:
        member = served.logon("EAM1")
        member.order("=agency", "buy", 5, "5.10", SERIES, "204=0")
        member.order("own", "sell", 5, "5.10", SERIES, "204=1")
        options = "--data-dir", served.data_dir, "--exposure-ms", "3600000"
        result = run_pimex("report", "surveillance", *options, "--format", "json")
    assert (result.returncode, result.stderr) == (0, "")
    assert [(row["rule"], row["orders"]) for row in json.loads(result.stdout)["alerts"]] == [
        ("717(d)", ["=agency", "own"])
    ]


@pytest.mark.parametrize("width", [80, 120])
def test_trades_as_text_fit_the_terminal(day, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    text = invoke("trades", "--data-dir", day).stdout
    assert max(map(len, text.splitlines())) <= width
    for trade in as_json("trades", "--data-dir", day)["trades"]:
        shown = "{trade_id} {series} {price} {quantity} {buy_member} {sell_member} {mechanism}: {reason}"
        assert shown.format(**trade) in " ".join(text.split())
