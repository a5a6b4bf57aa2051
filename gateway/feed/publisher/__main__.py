"""Started by `gateway.feed.child`."""

import asyncio
import logging

from gateway.base.output import protect_output
from gateway.feed.publisher.relay import main

# The parent logs what matters. The libraries would log every subscriber's slip, with tracebacks.
logging.disable(logging.WARNING)
protect_output(stdout=False)  # stdout is the link to the parent
try:
    import uvloop
except ImportError:
    asyncio.run(main())
else:
    uvloop.run(main())
