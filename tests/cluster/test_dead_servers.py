"""A server that falls silent or fills up must never leave a primary holding a lease that it cannot use."""

import asyncio
import json
from contextlib import ExitStack

import psutil
import pytest

from gateway.base.errors import Stopped, UserError
from gateway.journal.backends import open_journal, read_batches
from gateway.journal.nats import lease, link
from tests.cluster.leases import wait_for_lease_writes
from tests.cluster.rig import check, is_silent, last_words, more_reports, opened, payload, under_load
from tests.journal.load import Load
from tests.support.certificate import make_certificate
from tests.support.nats import Cluster, Proxy, Server
from tests.support.parts import eventually
from tests.support.process import SERIES, XYZ

LARGE = 6 << 20  # more than a socket's buffers hold


@pytest.fixture(scope="module", params=["plain", "tls"])
def servers(request, tmp_path_factory):
    """A cluster, and the `[journal]` settings for it."""
    folder, settings, journal = tmp_path_factory.mktemp(request.param), "", {}
    if request.param == "tls":
        certificate, key = make_certificate(folder)
        settings = f'tls {{ cert_file: "{certificate}", key_file: "{key}" }}'
        journal = {"tls_ca": certificate}
    with Cluster(folder, settings=settings) as cluster:
        yield cluster, journal


def follower(cluster, journal):
    """Of both the journal and its lease."""
    leaders = {cluster.leader(stream) for stream in (journal.name, f"KV_{journal.name}-lease")}
    return next(server for server in cluster.servers if server not in leaders)


async def test_appends_leave_a_frozen_server_with_data_unsent(servers, on):
    cluster, settings = servers
    journal = on(cluster.start(), **settings)
    async with opened(journal):
        pass
    victim = follower(cluster, journal)
    journal.settings["url"] = victim.url  # it learns of the others from this one
    async with opened(journal) as (_, log):
        with victim.frozen():
            for _ in range(LARGE >> 19):
                await log.stream.link.client.publish("filler", bytes(1 << 19))
            await asyncio.wait_for(log.append(1, payload(1, LARGE)), 20)
            journal.settings["url"] = cluster.url
            wait_for_lease_writes(journal, "primary")
    assert [batch.number for batch in read_batches(None, journal.config)] == [1]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["frozen", "killed"])
def test_trading_goes_on_without_the_follower_that_all_are_connected_to(servers, on, fault):
    cluster, settings = servers
    journal, load = on(cluster.start(), **settings), Load()
    journal.primary().stop()
    victim = follower(cluster, journal)
    primary, standby = journal.primary(journal={"url": victim.url}), journal.standby()
    ports = {each.raddr.port for each in psutil.Process(primary.process.pid).net_connections() if each.raddr}
    assert ports & {server.port for server in cluster.servers} == {victim.port}
    with under_load(load, primary), ExitStack() as stack:
        stack.enter_context(victim.frozen()) if fault == "frozen" else victim.kill()
        more_reports(load, 2_000)  # more than can have been on their way
        wait_for_lease_writes(journal, *["primary"] * 6)
        more_reports(load)
    assert is_silent(standby)
    check(load, primary, journal)


def test_a_mass_quote_is_answered_though_its_follower_drops_every_packet(cluster, on):
    journal = on(cluster)
    series = [f"XYZ350119C{strike:05}000" for strike in range(1, 1_001)]
    classes = XYZ.replace(f'["{SERIES}"]', json.dumps(series))
    entries = "".join(f"299=q|55={each}|132=1.95|133=2.05|134=10|135=10|" for each in series)
    journal.primary(classes=classes).stop()
    victim = follower(cluster, journal)
    with Proxy(victim) as proxy:
        primary = journal.primary(journal={"url": proxy.url}, classes=classes)
        standby, maker, dropped = journal.standby(classes=classes), primary.logon("MM1"), []
        with victim.frozen():
            proxy.drop_requests = proxy.drop_answers = lambda data: dropped.append(data) or True
            [answer] = maker.ask("i", f"117=m|301=2|296=1|302=1|311=XYZ|304=1000|295=1000|{entries}")
            wait_for_lease_writes(journal, *["primary"] * 6)
        assert answer.pick(35, 297) == ("b", "0")
        assert b"HPUB pimex-journal." in b"".join(dropped)
        assert is_silent(standby) and primary.process.poll() is None


async def test_a_primary_that_can_renew_but_not_append_stops(single, on, monkeypatch):
    monkeypatch.setattr(lease, "STUCK_SECONDS", 0.5)
    with Proxy(single) as proxy:
        journal = on(single, url=proxy.url, lease_ms=1_000)
        async with opened(journal) as (_, log):
            log.when_lost(lambda error: None)
            proxy.drop_requests = lambda data: b"HPUB pimex-journal." in data
            with pytest.raises(Stopped, match=r"could not append .* the lease is left to a standby"):
                await log.append(1, payload(1))


@pytest.mark.slow
def test_a_standby_takes_over_from_a_primary_that_cannot_append(single, on):
    journal, load = on(single), Load()
    with Proxy(single) as proxy:
        primary, standby = journal.primary(journal={"url": proxy.url}), journal.standby()
        with under_load(load, primary):
            proxy.drop_requests = lambda data: b"HPUB pimex-journal." in data
            assert last_words(primary).startswith("pimex: could not append to NATS stream")
        standby.wait_ready()
    check(load, standby, journal)


@pytest.mark.parametrize("kind", [Server, pytest.param(Cluster, marks=pytest.mark.slow)])
async def test_a_full_store_stops_the_primary_and_a_start(tmp_path, on, kind):
    with kind(tmp_path / "nats", max_file_store=1 << 20) as nats:
        journal = on(nats)
        async with opened(journal) as (_, log), asyncio.timeout(60):
            with pytest.raises(Stopped, match="JetStream's store is full"):
                for number in range(1, 1_000):
                    await log.append(number, payload(number, 100_000))
        for start in [each.process().launch() for each in (journal, on(nats))]:
            assert "JetStream's store is full" in last_words(start)
        for server in nats.servers if kind is Cluster else [nats]:
            eventually(lambda server=server: "PROBE" not in str(server.report()))


async def test_a_library_that_would_send_the_login_in_clear_is_refused(single, on, monkeypatch):
    monkeypatch.setattr(link, "installed_version", lambda name: "2.9.0")
    with pytest.raises(UserError, match=r"nats-py 2\.9\.0 is too old"):
        await open_journal(on(single).config, None)


async def test_tls_sends_nothing_to_a_server_that_offers_none(single, on):
    sent = []
    with Proxy(single) as proxy:
        proxy.drop_requests = sent.append
        journal = on(single, url=proxy.url.replace("nats:", "tls:"), user="pimex", password="s3cret")
        with pytest.raises(UserError, match="does not offer TLS"):
            await open_journal(journal.config, None)
    assert not sent
