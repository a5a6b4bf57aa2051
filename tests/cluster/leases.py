"""Watches a journal's lease from outside."""

import asyncio

from nats.js.errors import KeyNotFoundError

from gateway.journal.nats.background import in_background
from gateway.journal.nats.link import linked
from gateway.journal.nats.stores import Names


def wait_for_lease_writes(journal, *keys):
    """Blocks, event loop and all, until each of these keys has been written anew, one after another."""
    in_background(_watch(journal, keys)).result()


async def _watch(journal, keys):
    async with linked(journal.journal_config, silence=60) as link, asyncio.timeout(60):
        jetstream, name = link.client.jetstream(timeout=0.5), Names(journal.name).lease
        bucket = await link.persist("open the lease", lambda: jetstream.key_value(name))

        async def revision_of(key):
            """Asked again if the replica that NATS picks is frozen."""
            return await link.persist("read the lease", lambda: _revision(bucket, key))

        seen = await revision_of("primary")
        for key in keys:
            while (revision := await revision_of(key)) <= seen:
                await asyncio.sleep(0.02)
            seen = revision


async def _revision(bucket, key):
    try:
        return (await bucket.get(key)).revision
    except KeyNotFoundError:
        return 0
