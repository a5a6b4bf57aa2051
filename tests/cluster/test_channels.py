"""Nasdaq's feeds across a takeover."""

from tests.support.feeds import MoldSocket
from tests.support.process import SERIES, XYZ


async def test_a_channel_s_session_numbers_and_ids_carry_over_to_a_standby(single, on):
    with MoldSocket() as udp, MoldSocket() as late:
        channel = f'[[udp.channels]]\nformat = "nasdaq-order"\naddress = "{udp.address}"\nrequest_port = 0\n'
        clock = {"manual": True, "start": "2030-01-07T10:00:00-05:00"}
        primary, standby = on(single, lease_ms=60_000).pair(classes=XYZ + channel, clock=clock)
        primary.logon("EAM1").order("rests", "buy", 3, "2.00", SERIES)
        session, _, _, start = await udp.data()
        _, seq, _, [order] = await udp.data()
        assert primary.stop() == 0
        standby.wait_ready()

        directory, state = start[1], start[-1]
        assert await udp.data() == (session, seq + 1, 3, [directory, state, order])
        answer = await late.request(standby.addresses["nasdaq-order-requests"], session, 1, seq)
        assert answer == (session, 1, seq, [*start, order])
