"""Three real NATS servers, under load. After each failure, what the members hold is what the journal does."""

import signal

import psutil
import pytest

from tests.cluster.leases import wait_for_lease_writes
from tests.cluster.rig import check, is_silent, last_words, more_reports, under_load, wait_for_log
from tests.journal.load import Load
from tests.support.nats import Proxy
from tests.support.parts import eventually


def test_the_primary_is_killed_and_a_server_falls_silent_with_it(cluster, on):
    """As when a machine with one of each loses power: nothing tells the others that the server has gone."""
    journal, load = on(cluster), Load()
    primary, standby = journal.pair()
    leaders = {cluster.leader(stream) for stream in (journal.name, f"KV_{journal.name}-lease")}
    silent = next(server for server in cluster.servers if server not in leaders)
    try:
        with under_load(load, primary):
            assert is_silent(standby)
            assert all(each.raddr for each in psutil.Process(standby.process.pid).net_connections())
            silent.process.send_signal(signal.SIGSTOP)
            primary.kill()
        standby.wait_ready(30)
    finally:
        silent.process.send_signal(signal.SIGCONT)
    check(load, standby, journal)


def test_the_primary_is_paused_past_its_lease_and_resumed(cluster, on):
    journal, load = on(cluster, lease_ms=1_000), Load()
    primary, standby = journal.pair()
    with under_load(load, primary):
        primary.process.send_signal(signal.SIGSTOP)
        standby.wait_ready()
        # It wakes with orders in hand, and its members still listening.
        primary.process.send_signal(signal.SIGCONT)
        assert last_words(primary).startswith(f"pimex: lost the lease on NATS stream {journal.name}")
    with under_load(load, standby):
        pass
    check(load, standby, journal)


@pytest.mark.slow
def test_the_leader_of_the_stream_is_killed(cluster, on):
    journal, load = on(cluster), Load()
    primary, standby = journal.pair()
    with under_load(load, primary):
        cluster.leader(journal.name).kill()
        cluster.leader(journal.name)
        more_reports(load)
    assert is_silent(standby)
    cluster.start()
    check(load, primary, journal)


@pytest.mark.slow
def test_the_quorum_is_lost_and_regained(cluster, on):
    journal, load = on(cluster), Load()
    primary, standby = journal.pair()

    def stuck_for(seconds):
        return primary.http("GET", "/healthz")[1]["journal_wait_seconds"] > seconds

    with under_load(load, primary):
        leader = cluster.leader(journal.name)
        for server in cluster.running():
            if server is not leader:
                server.kill()
        # What had been sent by now may have been stored, and its reports may still be on their way.
        sent = sum(len(member.requests) for member in load.members)
        eventually(lambda: stuck_for(3))  # longer than the lease
        assert sum(member.answered for member in load.members) <= sent
        cluster.start()
        more_reports(load)
    assert is_silent(standby)
    check(load, primary, journal)


def test_an_append_times_out_though_it_succeeded(cluster, on):
    journal, load, dropped = on(cluster), Load(), []

    def first_acknowledgement(data):
        if not dropped and b'{"stream":"%b","seq":' % journal.name.encode() in data.replace(b" ", b""):
            dropped.append(data)
            return True
        return False

    with Proxy(cluster.servers[0]) as proxy:
        primary = journal.primary(journal={"url": proxy.url})
        with under_load(load, primary):
            proxy.drop_answers = first_acknowledgement
            eventually(lambda: dropped)
            wait_for_log(primary, "NATS is back")
            more_reports(load)
        assert b"error" not in dropped[0]
        check(load, primary, journal)


def test_a_primary_that_is_cut_off_exits(single, on):
    journal, load = on(single, lease_ms=1_000), Load()
    with Proxy(single) as proxy:
        primary, standby = journal.primary(journal={"url": proxy.url}), journal.standby()
        # It learns that it has a standby by renewing after that one has written.
        wait_for_lease_writes(journal, "standby", "primary", "primary")
        with under_load(load, primary):
            proxy.cut = True
            standby.wait_ready()
            assert last_words(primary).startswith("pimex: cut off from NATS for 5 s")
    check(load, standby, journal)
