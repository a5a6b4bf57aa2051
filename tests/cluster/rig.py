"""Exchanges that share a journal on NATS, and load that runs on while a test breaks things."""

import random
import re
import select
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager

from msgspec.structs import replace

from exchange.image import Changes, Counters
from gateway.config.load import load_config
from gateway.config.model import JournalConfig
from gateway.journal.backends import open_journal
from gateway.journal.batch import FORMAT_VERSION, Batch, encode, encode_batch
from tests.support.nats import Cluster
from tests.support.parts import eventually
from tests.support.process import Served, config_text


def new_name():
    return f"j{uuid.uuid4().hex[:12]}"


def payload(number, size=0, version=FORMAT_VERSION):
    changes = encode(Changes(number, Counters(order=number)))
    return encode_batch(Batch(version, number, random.Random(number).randbytes(size), b"", changes, [], {}))


@asynccontextmanager
async def opened(journal):
    state, log = await open_journal(journal.config, None)
    try:
        yield state, log
    finally:
        await log.close()


class Journal:
    def __init__(self, folder, nats, **settings):
        self.name, self._folder, self._processes = new_name(), folder, []
        replicas = 3 if isinstance(nats, Cluster) else 1
        self.settings = {"url": nats.url, "name": self.name, "replicas": replicas, **settings}

    @property
    def journal_config(self):
        return JournalConfig(**self.settings)

    @property
    def config(self):
        return replace(load_config(None), journal=self.journal_config)

    def process(self, journal=None, command="serve", **tables):
        text = config_text(journal=self.settings | (journal or {}), **tables)
        self._processes.append(
            Served(self._folder / f"{self.name}-{len(self._processes)}", text, (), command)
        )
        return self._processes[-1]

    def primary(self, **tables):
        return self.process(**tables).start()

    def standby(self, **tables):
        served = self.process(**tables).launch()
        wait_for_log(served, "standing by")
        return served

    def pair(self, **tables):
        """Starts two at once. Returns the one that became the primary, and then its standby."""
        both = [self.process(**tables).launch() for _ in range(2)]
        primary = eventually(lambda: next((each for each in both if not is_silent(each)), None), 60)
        standby = next(each for each in both if each is not primary)
        wait_for_log(standby, "standing by")
        return primary.wait_ready(), standby

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for served in self._processes:
            if served.process:
                served.kill()
                assert "Traceback" not in served.log.read_text(), served.log.read_text()


def wait_for_log(served, text):
    def logged():
        running, log = served.process.poll() is None, served.log.read_text()
        assert running or text in log, log
        return text in log

    eventually(logged, 60)


def is_silent(served):
    """It runs, and has printed no ready line."""
    return served.process.poll() is None and not select.select([served.process.stdout], [], [], 0)[0]


def last_words(served):
    """Of a process that must exit with status 1."""
    assert served.process.wait(60) == 1, served.log.read_text()
    return served.log.read_text().splitlines()[-1]


def snapshot_used(served):
    """The last batch in the one that it started from, or 0."""
    return int(re.search(r"took the lease.* snapshot=(\d+)", served.log.read_text())[1])


def more_reports(load, count=500):
    goal = load.taken() + count
    eventually(lambda: load.taken() >= goal, 60)


@contextmanager
def under_load(load, served):
    """The members trade until the block ends or their connections do."""
    ending = []

    def step():
        for member in load.members:
            load.keep_busy(member)
        return ending

    with ThreadPoolExecutor(1) as pool:
        trading = pool.submit(load.run, served, step)
        try:
            more_reports(load)
            yield
        finally:
            ending.append(True)
            trading.result()


def check(load, served, journal):
    """The reports that the members hold are the journal's, each once."""
    eventually(
        lambda: not any(each["logged_on"] for each in served.http("GET", "/api/members")[1]["members"])
    )
    load.catch_up_and_check(served, journal.config)
