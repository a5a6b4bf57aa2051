"""A server that falls silent or fills up must never leave a primary holding a lease that it cannot use."""

import asyncio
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
async def test_a_full_store_stops_the_primary(tmp_path, on, kind):
    with kind(tmp_path / "nats", max_file_store=1 << 20) as nats:
        journal = on(nats)
        async with opened(journal) as (_, log), asyncio.timeout(60):
            with pytest.raises(Stopped, match="JetStream's store is full"):
                for number in range(1, 1_000):
                    await log.append(number, payload(number, 100_000))
        if kind is Server:  # a full cluster elects no leader, and a start says that instead
            assert "JetStream's store is full" in last_words(journal.process().launch())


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
