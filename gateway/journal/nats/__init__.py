"""The journal on NATS JetStream, where replication and consensus are the servers' work.

Safety rests on one rule: every append names the sequence that it expects the stream to be at. A process
takes over by appending a *fence* after all that it has folded, and from then on the old primary's next
append cannot succeed. The lease only decides who tries and when, so no clock can cost an order.
"""
