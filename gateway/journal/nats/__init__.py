"""The journal on NATS JetStream, where replication and consensus are the servers' work.

Safety rests on one rule: every append names the sequence that it expects the stream to be at. A process
takes over by appending a *fence* after all that it has folded, and from then on the old primary's next
append cannot succeed. The lease only decides who tries and when, so no clock can cost an order.
"""

from importlib.util import find_spec

from gateway.base.errors import UserError


def need_cluster_extra(module: str = "nats") -> None:
    """Call it before importing any module of this package."""
    if find_spec(module) is None:
        raise UserError("a journal on NATS needs the cluster extra: pip install 'pimex[cluster]'")
