"""The benchmarks run and count rightly. Nothing here is a test of speed."""

import subprocess
import sys
from contextlib import closing, nullcontext

import pytest

from bench import venues, workload
from bench.drive import flood, paced, percentile
from bench.initiator import BenchError, Initiator
from bench.interleaving import ROUNDS, side_by_side
from tests.support.parts import free_port, need_module
from tests.support.process import ROOT


@pytest.fixture(scope="module")
def venue():
    with venues.pimex(journal='sync = "os"') as venue:
        yield venue


def test_the_workload_brings_about_two_reports_an_order(venue):
    with closing(Initiator(venue.target, "EAM1")) as session:
        result = flood({session: session.encode(workload.orders(2_000))}, 500)
    assert result.answers == 2_000
    assert 1.8 < result.reports / result.answers < 2


def test_a_paced_run_has_one_latency_an_order_and_none_below_zero(venue):
    with closing(Initiator(venue.target, "EAM3")) as session:
        latencies = paced(session, session.encode(workload.orders(100)), 2_000)
    assert len(latencies) == 100 and min(latencies) > 0


def test_a_refusal_spoils_the_run(venue):
    with closing(Initiator(venue.target, "EAM4")) as session, pytest.raises(BenchError, match="not listed"):
        flood({session: session.encode(workload.orders(1, series="NONE"))}, 1)


def test_the_load_generator_drives_another_acceptor(monkeypatch):
    need_module("quickfix")
    monkeypatch.setattr(venues, "free_port", free_port)
    with venues.baseline() as target:
        command = [sys.executable, "-m", "bench.load", f"{target.host}:{target.port}", "--orders", "200"]
        assert "1.00 reports an order" in subprocess.check_output(command, text=True, cwd=ROOT)


def test_subjects_take_turns_to_go_first_and_are_compared_within_a_round():
    order = []

    def subject(name, factor):
        def trial():
            speed = 10 ** (len(order) // 2 % 3)  # the machine's, in this round
            order.append(name)
            return factor * speed

        return lambda: nullcontext(trial)

    slow, fast = side_by_side(2, subject("a", 1), subject("b", 3))
    assert "".join(order) == "abba" * ROUNDS
    assert (slow.median, fast.median, fast.against(slow)) == (10, 30, 3)


def test_percentiles():
    assert [percentile(list(range(1_000, 0, -1)), percent) for percent in (0, 50, 99, 100)] == [
        1,
        501,
        991,
        1_000,
    ]
