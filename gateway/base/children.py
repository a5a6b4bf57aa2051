"""Ties a child process to its parent: the pipe on its stdin ends with the parent, however that ends."""

import asyncio
import os
import sys


def child_command(module: str) -> list[str]:
    """-P keeps the working directory, with whatever `gateway` or `exchange` the user has, off the path."""
    return [sys.executable, "-P", "-m", module]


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
