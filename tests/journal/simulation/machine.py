"""What the simulated exchange runs on: a loop, a disk and a network, each moved only by the seed."""

import asyncio
import errno
import os

from gateway.base.errors import Stopped
from gateway.journal import disk

write_all = disk.write_all


class Crash(Exception):
    """The machine died in a system call."""


class Loop(asyncio.SelectorEventLoop):
    """Time is virtual, and work given to a thread is done when `finish_work` says."""

    def __init__(self):
        self.ns, self.work = 0, []
        super().__init__()

    def time(self):
        return self.ns / 1e9

    def run_in_executor(self, executor, function, *args):
        self.work.append((self.create_future(), lambda: function(*args)))
        return self.work[-1][0]

    def finish_work(self):
        while self.work:
            future, function = self.work.pop(0)
            if not future.done():
                try:
                    future.set_result(function())
                except (Crash, OSError, Stopped) as error:
                    future.set_exception(error)


class Disk:
    """Real files, with a record of how much of each was synced. It stands in for `gateway.journal.disk`."""

    def __init__(self, directory, chance):
        self.directory, self.chance = directory, chance
        self.fuse = None  # calls until one fails
        self.dead = False
        self._synced, self._named = {}, set()

    def write_all(self, descriptor, data):
        if self.dead:
            return
        if failure := self._failure():
            write_all(descriptor, data[: self.chance.randrange(len(data) + 1)])
            raise failure
        write_all(descriptor, data)

    def sync(self, descriptor):
        if failure := self._failure():
            raise failure
        status = os.fstat(descriptor)
        self._synced[status.st_ino] = status.st_size

    def sync_path(self, path):
        self._synced[path.stat().st_ino] = path.stat().st_size
        if path == self.directory:
            self._named = set(path.iterdir())

    def _failure(self):
        if self.dead:
            return Crash()
        if self.fuse is None:
            return None
        self.fuse -= 1
        if self.fuse > 0:
            return None
        self.fuse = None
        failure = self.chance.choice([Crash(), Crash(), OSError(errno.ENOSPC, "No space left on device")])
        self.dead = isinstance(failure, Crash)
        return failure

    def lose_power(self):
        """What was not synced is kept, cut short, or ends in zeros or garbage."""
        for path in sorted(self.directory.iterdir()):
            if path not in self._named:
                path.unlink()
                continue
            size = path.stat().st_size
            synced = min(size, self._synced.get(path.stat().st_ino, 0))
            kept = self.chance.choice([synced, size, self.chance.randint(synced, size)])
            filler = self.chance.choice([b"", bytes(size - kept), self.chance.randbytes(size - kept)])
            with path.open("r+b") as file:
                file.seek(kept)
                file.write(filler)
                file.truncate()


class Cable(asyncio.Transport):
    """One connection. Bytes wait in it, both ways, until the simulation carries some across."""

    def __init__(self, protocol):
        super().__init__()
        self.protocol = protocol
        self.to_exchange, self.to_member = bytearray(), bytearray()
        self.closed = self._paused = False
        protocol.connection_made(self)

    def carry_in(self, size):
        if self.to_exchange and not (self.closed or self._paused):
            self.protocol.data_received(_take(self.to_exchange, size))

    def carry_out(self, size):
        return _take(self.to_member, size)

    def write(self, data):
        if not self.closed:
            self.to_member += data

    def close(self):
        if not self.closed:
            self.closed = True
            asyncio.get_running_loop().call_soon(self.protocol.connection_lost, None)

    abort = close

    def is_closing(self):
        return self.closed

    def pause_reading(self):
        self._paused = True

    def resume_reading(self):
        self._paused = False

    def get_write_buffer_size(self):
        return len(self.to_member)


def _take(buffer, size):
    data = bytes(buffer[:size])
    del buffer[:size]
    return data
