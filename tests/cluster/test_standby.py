"""What carries over from a primary to its standby, seen from outside."""

import signal

from gateway.journal.backends import read_batches
from gateway.journal.replay import Replay
from tests.cluster.rig import check, is_silent, last_words, snapshot_used, under_load, wait_for_log
from tests.journal.load import Load
from tests.support.feeds import MoldSocket, listen
from tests.support.mosquitto import USER, Mosquitto
from tests.support.nats import Server
from tests.support.parts import free_port
from tests.support.process import SERIES, XYZ, run_pimex
from tests.support.wire import timestamp

FOR_EVER_MS = 60_000


def trade(buyer, seller, name):
    buyer.order(name, "buy", 1, "2.00", SERIES)
    return seller.order(name, "sell", 1, "2.00", SERIES)


def carry_on(wire, served):
    return served.logon(wire.member, seq=wire.seq)


async def test_a_clean_stop_hands_over_sessions_an_auction_and_the_feeds(single, on, tmp_path):
    journal = on(single, lease_ms=FOR_EVER_MS)
    with MoldSocket() as udp, Mosquitto(tmp_path) as broker:
        tables = {
            "udp": {"address": udp.address},
            "mqtt": {"broker": broker.url, "username": USER, "password": broker.password},
            "clock": {"manual": True, "start": "2030-01-07T10:00:00-05:00"},
            "classes": XYZ + "pim_min_quoters = 0\n",
        }
        async with listen(f"127.0.0.1:{broker.port}") as mqtt:
            primary, standby = journal.pair(**tables)
            buyer, seller = primary.logon("EAM1"), primary.logon("EAM2")
            fill = trade(buyer, seller, "first")[-1]
            sides = "552=2|54=2|11=agency|38=10|204=0|54=1|11=contra|38=10|204=1|"
            buyer.ask("s", f"548=x|549=1|550=0|{sides}55={SERIES}|60={timestamp()}|40=2|44=2.05|")
            assert (await mqtt.latest("trade"))["seq"] == 1
            assert (await mqtt.latest("auction", event="start"))["seq"] == 1
            assert primary.stop() == 0
            standby.wait_ready(FOR_EVER_MS / 2_000)

            buyer, seller = carry_on(buyer, standby), carry_on(seller, standby)
            again = seller.ask("2", f"7={fill[34]}|16={fill[34]}")[0]
            assert again.pick(34, 17, 43) == (fill[34], fill[17], "Y")
            assert standby.http("POST", "/api/clock/advance", {})[0] == 200
            filled = [each.pick(11, 14, 31) for each in buyer.drain() if each.get(39) == "2"]
            assert sorted(filled) == [("agency", "10", "2.05"), ("contra", "10", "2.05")]
            assert (await mqtt.next("trade", mechanism="pim"))["seq"] == 2
            assert (await mqtt.latest("auction", event="end"))["seq"] == 2

        last = standby.http("GET", "/metrics")[1].partition("\npimex_udp_next_seq ")[2].split()[0]
        session, _, _, messages = await udp.data()
        while len(messages) + 1 < float(last):
            packet = await udp.next_with(bool)
            assert packet[:2] == (session, len(messages) + 1)
            messages += packet[3]
        with MoldSocket() as asker:
            assert (await asker.request(standby.addresses["udp-requests"], session, 1, 4))[3] == messages[:4]


def test_with_the_same_ports_and_directory_it_waits_for_an_idle_paused_primary_to_go(single, on):
    journal = on(single, lease_ms=1_000)
    tables = {"fix": {"port": free_port()}, "admin": {"port": free_port()}}
    primary, standby = journal.primary(**tables), journal.process(**tables)
    standby.argv = primary.argv
    wait_for_log(standby.launch(), "standing by")
    primary.process.send_signal(signal.SIGSTOP)
    wait_for_log(standby, "waiting for the old primary to give up a port")
    primary.process.send_signal(signal.SIGCONT)
    assert f"process {standby.process.pid} " in last_words(primary)
    assert standby.wait_ready().addresses == primary.addresses
    assert standby.http("GET", "/healthz")[0] == 200
    assert standby.logon("EAM1").order("a", "buy", 1, "2.00", SERIES)[0][150] == "0"


def test_a_new_process_starts_from_a_snapshot_and_replay_reads_the_stream(single, on):
    journal, load = on(single, snapshot_bytes=20_000), Load()
    primary = journal.primary()
    with under_load(load, primary):
        pass
    wait_for_log(primary, "snapshot taken")
    primary.stop()
    successor = journal.primary()
    check(load, successor, journal)
    assert snapshot_used(successor) > 0

    done = run_pimex("replay", "--config", successor.config)
    assert done.stdout.split()[-1] == Replay(read_batches(None, journal.config)).hash


def test_sigterm_ends_a_standby_and_a_primary_that_has_lost_nats(tmp_path, on):
    with Server(tmp_path / "nats") as server:
        journal = on(server, lease_ms=FOR_EVER_MS)  # or it might exit for being cut off first
        primary, standby = journal.pair()
        assert is_silent(standby) and standby.stop() == 0
        member = primary.logon("EAM1")
    member.send("D", f"11=a|21=1|55={SERIES}|54=1|38=1|40=2|44=2.00|60={timestamp()}|")
    wait_for_log(primary, "waiting for NATS")
    primary.process.terminate()
    assert member.receive() is None
    assert primary.process.wait(60) == 0
