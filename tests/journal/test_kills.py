"""A real exchange under load, really killed or out of disk, loses and repeats nothing."""

import random
import resource
import select
import socket
from contextlib import ExitStack, suppress

import pytest

from gateway.journal.backends import read_batches
from gateway.journal.replay import Replay
from gateway.journal.snapshot import find_snapshots
from tests.journal.member import Member, check_against_journal
from tests.support.parts import eventually
from tests.support.process import SERIES, Served, config_text
from tests.support.wire import timestamp

IN_FLIGHT = 200


class Load:
    """Two members who trade with each other, and keep their sessions from one exchange to the next."""

    def __init__(self):
        self.members = [Member("EAM1", "FIX.4.4"), Member("EAM2", "FIX.4.2")]
        self.chance = random.Random(1)

    def taken(self):
        return sum(len(member.taken) for member in self.members)

    def order(self, member):
        name, chance = f"c{len(member.sent)}", self.chance
        terms = f"54={chance.choice('12')}|38={chance.randint(1, 9)}|40=2|44=2.{chance.randint(2, 5) * 5}|"
        member.send("D", f"11={name}|21=1|55={SERIES}|{terms}60={timestamp()}|", name)

    def keep_busy(self, member):
        # An order brings about two reports.
        while member.logged_on and len(member.requests) < len(member.taken) // 2 + IN_FLIGHT:
            self.order(member)

    def run(self, served, step):
        """Calls `step` between reads, until the exchange has closed both connections."""
        with ExitStack() as stack:
            links = {}
            for member in self.members:
                link = stack.enter_context(socket.create_connection(served.address("fix"), 20))
                link.setblocking(False)
                links[link] = member
                member.connect()
            while links and not step():
                writers = [link for link, member in links.items() if member.output]
                readable, writable, _ = select.select(links, writers, [], 30)
                assert readable or writable, served.log.read_text()
                for link in writable:
                    with suppress(ConnectionError):
                        del links[link].output[: link.send(links[link].output)]
                for link in readable:
                    data = b""
                    with suppress(ConnectionError):
                        data = link.recv(1 << 16)
                    (links[link] if data else links.pop(link)).receive(data)

    def trade(self, served, kill_when=lambda: False):
        def step():
            for member in self.members:
                self.keep_busy(member)
            if kill_when():
                served.process.kill()

        self.run(served, step)

    def catch_up_and_check(self, served):
        def caught_up():
            if not all(member.all_answered() for member in self.members):
                return False
            # One member's last order may have brought the other a report.
            for member in self.members:
                if member not in markers:
                    markers[member] = member.ping()
            return all(member.echoed == marker for member, marker in markers.items())

        markers = {}
        self.run(served, caught_up)
        batches = list(read_batches(served.data_dir))
        check_against_journal(self.members, [event for batch in batches for event in batch.events()])
        assert Replay(batches, verify=True).difference is None


def test_sigkill_under_load(tmp_path):
    journal = {"sync": "always", "segment_bytes": 100_000, "snapshot_bytes": 200_000}
    served, load = Served(tmp_path, config_text(journal=journal)), Load()
    for reports in (300, 1_500, 3_000):
        with served:
            load.trade(served, lambda reports=reports: load.taken() > reports)
    with served:
        load.catch_up_and_check(served)
        eventually(lambda: find_snapshots(served.data_dir), 60)
    with served:
        load.catch_up_and_check(served)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can limit another process")
def test_a_full_disk_stops_trading_before_anything_unsaved_is_acknowledged(tmp_path):
    served, load = Served(tmp_path, config_text(journal={"sync": "always"})), Load()
    with served:
        resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (700_000, 700_000))
        load.trade(served)
        assert served.process.wait(30) == 1
    log = served.log.read_text()
    assert log.splitlines()[-1].startswith("pimex: cannot write the journal")
    assert "Traceback" not in log
    assert load.taken() > 0
    with served:
        load.catch_up_and_check(served)
