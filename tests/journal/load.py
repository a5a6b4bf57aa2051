"""Steady load over real sockets, from members who check all that they are sent."""

import random
import select
import socket
from contextlib import ExitStack, suppress

from gateway.journal.backends import read_batches
from gateway.journal.replay import Replay
from tests.journal.member import Member, check_against_journal
from tests.support.process import SERIES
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
        while member.logged_on and len(member.requests) < member.answered + IN_FLIGHT:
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

    def catch_up_and_check(self, served, config=None):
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
        batches = list(read_batches(served.data_dir, config))
        check_against_journal(self.members, [event for batch in batches for event in batch.events()])
        assert Replay(batches, verify=True).difference is None
