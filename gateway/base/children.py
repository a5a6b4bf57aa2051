"""Child processes. A child's stdin is a pipe from its parent, so it closes even if the parent is killed."""

import asyncio
import os
import sys

from pimex._wire.programs import child_command

__all__ = ["child_command", "until_parent_ends"]


async def until_parent_ends() -> None:
    loop, pipe, ended = asyncio.get_running_loop(), sys.stdin.fileno(), asyncio.Event()

    def read() -> None:
        if not os.read(pipe, 4096):
            ended.set()

    loop.add_reader(pipe, read)
    try:
        await ended.wait()
    finally:
        loop.remove_reader(pipe)
