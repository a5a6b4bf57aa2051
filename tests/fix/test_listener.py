"""The FIX port itself, with real sockets on loopback."""

import asyncio
import socket
import ssl

import pytest

from gateway.base.errors import UserError
from pimex._wire.addresses import split_address
from tests.support.certificate import make_certificate
from tests.support.wire import frame, split


@pytest.fixture
def version():
    return "FIX.4.4"


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    certificate, key = make_certificate(tmp_path_factory.mktemp("tls"), "cert")
    return {"tls_cert": certificate, "tls_key": key}


async def dial(rig, **options):
    return await asyncio.open_connection(*split_address(rig.acceptor.address), **options)


async def converse(rig, reader, writer):
    """The types of the answers to a Logon and a Logout."""
    header = f"49=EAM1|52={rig.stamp()}|56=PIMEX|"
    writer.write(frame(f"35=A|34=1|{header}98=0|108=30|") + frame(f"35=5|34=2|{header}"))
    return [message[35] for message in split(await until_closed(reader, writer))[0]]


async def until_closed(reader, writer):
    try:
        return await reader.read()
    except ConnectionResetError:
        return b""
    finally:
        writer.close()


async def test_with_tls_only_tls_is_answered(make_rig, certificate):
    rig = make_rig(port=0, **certificate)
    await rig.acceptor.start()
    assert await converse(rig, *await dial(rig)) == []
    trust = ssl.create_default_context(cafile=certificate["tls_cert"])
    assert await converse(rig, *await dial(rig, ssl=trust)) == ["A", "5"]
    await rig.acceptor.stop()


@pytest.mark.parametrize("tls", [False, True])
async def test_silent_sockets_are_limited_in_number_and_time(make_rig, certificate, tls):
    rig = make_rig(port=0, max_pending_connections=1, **(certificate if tls else {}))
    await rig.acceptor.start()
    first, second = await dial(rig), await dial(rig)
    assert await until_closed(*first) == b""
    assert not second[0].at_eof()
    await rig.wait(10)
    assert await until_closed(*second) == b""
    await rig.acceptor.stop()


async def test_a_port_that_is_taken_is_named_with_its_key(make_rig):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(
            UserError, match=rf"127.0.0.1:{port}: Address already in use; change \[fix\] port"
        ):
            await make_rig(port=port).acceptor.start()


async def test_a_certificate_without_its_key_is_named(make_rig, certificate):
    with pytest.raises(UserError, match=r"cert\.pem for TLS: .*tls_key"):
        await make_rig(port=0, tls_cert=certificate["tls_cert"]).acceptor.start()
