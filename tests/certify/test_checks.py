"""Each check passes a sound engine, and catches one with the bug that it looks for."""

import asyncio

import pytest

from gateway.base.errors import UserError
from gateway.certify.checklist import BUILT_IN
from tests.certify.engine import Engine
from tests.certify.rig import MEMBERS, built_in, certify, own_list

# By list and check: each bug, and what the desk says of it.
BUGS = {
    "session": {
        "Logs on": {"expects yesterday's numbers": "NextExpectedMsgSeqNum too high"},
        "Answers a TestRequest": {"drops TestReqID": "for a Heartbeat with TestReqID"},
        "Sends heartbeats": {"no heartbeats": "no Heartbeat came unasked"},
        "Asks for a gap in the exchange's numbers": {
            "ignores gaps": "for a ResendRequest",
            "asks for too little": "were skipped, but the engine asked for",
        },
        "Fills a gap in its own numbers": {
            "resets for a gap": "no GapFillFlag",
            "resends heartbeats": "must be gap-filled",
        },
        "Resends its messages": {
            "resends with no flag": "no PossDupFlag",
            "resends changed": "with tag 38 changed",
        },
        "Counts a possible duplicate once": {
            "takes old numbers": "position is +4, but it sent an order to sell 8",
            "trusts new numbers": "position is +4, but it sent an order to sell 8",
        },
        "Recovers a fill after a dropped line": {
            "resets at each logon": "reset the sequence numbers",
            "ignores gaps": "never asked for message",
        },
        "Logs out": {"hangs up": "ended with no Logout"},
    },
    "router": {
        "Sends a new order": {
            "sends prices in dimes": "was 10@0.50, not 10@5.00",
            "sends twice": "sent an order (message",
            "leaves out the side": "the exchange rejected the engine's message",
        },
        "Counts partial fills": {"adds up CumQty": "position is +7, but it sent an order to sell 10"},
        "Replaces a partly filled order": {"replaces with what is left": "was 8@5.10, not 12@5.10"},
        "Cancels by the latest ClOrdID": {"cancels by the first id": "it was refused"},
        "Copes with too late to cancel": {"cancel reject means working": "which is not working"},
        "Copes with a refusal": {"ignores refusals": "which is not working"},
        "Copes with an unsolicited cancel": {"ignores cancels it did not ask for": "which is not working"},
        "Keeps its order through a halt": {
            "halt means cancelled": "for a cancel of ClOrdID",
            "rejects status messages": "the engine rejected message",
        },
        "Takes back a busted fill": {"ignores busts": "position is +3, but it sent an order to sell 10"},
        "Trades a spread, and counts its legs": {
            "swaps the legs": "its strategy was -1x",
            "counts the spread too": "position is +5, but it sent an order to sell 10",
        },
    },
    "quoter": {
        "Sends a mass quote, and updates it": {"quotes one series": "it left out XYZ350119C00055000"},
        "Counts a fill of its quote": {"ignores fills of quotes": "for an order to sell 4"},
        "Re-enters after its risk limit trips": {"never re-enters": "ask to re-enter"},
        "Quotes again after a reconnect": {"thinks quotes survive": "for its quotes again"},
    },
    "responder": {
        "Hears an auction, and responds to it": {
            "deaf to auctions": "ended with no response",
            "drops the auction id": "(9370) was missing",
        },
        "Responds within a second": {"slow": "ended with no response"},
        "Responds to a seller at a valid price": {"always improves downward": "it was refused"},
        "Copes with losing": {"assumes it wins": "that was not called for"},
        "Copes with an early end": {"waits for the deadline": "ended with no response"},
    },
}


def test_every_check_has_a_bug_to_catch():
    titles = {name: [check.title for check in built_in(name).checks] for name in BUILT_IN}
    assert titles == {name: list(checks) for name, checks in BUGS.items()}


async def test_a_sound_engine_passes_every_list():
    runs = [certify(built_in(name), Engine(MEMBERS[name], heartbeat=4)) for name in BUILT_IN]
    for results, printed in await asyncio.gather(*runs):
        assert {result.outcome for result in results} == {"passed"}, printed


async def test_each_check_catches_its_bugs():
    """All at once, since some wait out an auction or the time-out."""

    async def missed(name, title, bug, verdict):
        engine = Engine(MEMBERS[name], bug, heartbeat=2 if bug == "no heartbeats" else 60)
        waits = verdict.startswith(("for ", "no Heartbeat"))
        (result,), printed = await certify(built_in(name, title), engine, timeout=4 if waits else 30)
        caught = result.outcome == "failed" and verdict in result.problem and result.messages
        return "" if caught else f"{bug}:\n{printed}"

    runs = [
        missed(name, title, bug, verdict)
        for name, checks in BUGS.items()
        for title, bugs in checks.items()
        for bug, verdict in bugs.items()
    ]
    assert not (report := "".join(await asyncio.gather(*runs))), report


async def test_a_failure_does_not_spill_into_later_checks():
    results, printed = await certify(built_in("router"), Engine("EAM1", "ignores refusals"))
    assert [result.title for result in results if result.outcome != "passed"] == ["Copes with a refusal"]
    assert "at router.txt:" in printed
    assert "|35=F|" in printed
    assert printed.endswith("9 of 10 passed, 1 failed\n")


@pytest.mark.parametrize("member", ["EAM2", "LEAD", "ROT1"])
async def test_any_trading_member_can_route_even_with_an_id_that_the_list_uses(member):
    results, printed = await certify(built_in("router"), Engine(member), cancel_on_disconnect=True)
    assert {result.outcome for result in results} == {"passed"}, printed


@pytest.mark.parametrize(
    ("name", "title", "habit"),
    [
        ("session", "Answers a TestRequest", "rejects news"),
        ("responder", "Copes with an early end", "responds twice"),
    ],
)
async def test_what_is_no_fault_passes(name, title, habit):
    (result,), printed = await certify(built_in(name, title), Engine(MEMBERS[name], habit))
    assert result.outcome == "passed", printed


@pytest.mark.parametrize("name", ["router", "quoter"])
async def test_an_engine_may_speak_fix_42(name):
    results, printed = await certify(built_in(name), Engine(MEMBERS[name], version="FIX.4.2"))
    assert {result.outcome for result in results} == {"passed"}, printed


async def test_nasdaqs_dialect_takes_the_lists_that_it_has_messages_for():
    listed, engine = built_in("session"), Engine("EAM1", version="FIX.4.2")
    gaps = listed._replace(checks=[check for check in listed.checks if " gap " in check.title])
    results, printed = await certify(gaps, engine, dialect="nasdaq")
    assert [result.outcome for result in results] == ["passed", "passed"], printed
    with pytest.raises(UserError, match="no quotes or auction broadcasts"):
        await certify(built_in("responder"), engine, dialect="nasdaq")


async def test_a_password_is_checked_and_never_shown():
    listed = built_in("session", "Logs on")
    engine = Engine("EAM1", "expects yesterday's numbers", password="hunter2")
    _, printed = await certify(listed, engine, password="hunter2")
    assert "554=***" in printed
    assert "hunter2" not in printed
    (result,), _ = await certify(listed, Engine("EAM1", password="wrong"), timeout=0.3, password="hunter2")
    assert "for a Logon" in result.problem


async def test_a_list_of_ones_own_has_the_whole_scenario_language(tmp_path):
    text = """
        scenario Each check starts afresh
        rules phlx
        engine EAM1
        away CBOE 10@1.00 10@1.20
        order o EAM1 firm sell 5@5.00 gtc
        halt
        refuse-next

        scenario A spread is busted whole
        rules nasdaq-ise
        book - -
        quote LEAD 9@5.00 9@5.20
        series B
        quote LEAD 9@2.40 9@2.50
        spread s EAM1 customer 2@2.80 +1A -1B
        filled s 2@2.80
        bust s
        filled s nothing
        flatten

        scenario An expectation that fails
        order o EAM1 customer buy 5@5.00 ioc
        filled o 5@5.00
    """
    results, printed = await certify(own_list(tmp_path, text), Engine("EAM1"))
    assert [result.problem for result in results] == ["", "", "it was filled nothing"], printed
