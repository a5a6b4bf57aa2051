import asyncio
import re
import socket

import pytest

from gateway.admin import inputs, server
from gateway.base.errors import UserError
from tests.admin.api_client import running_venue, venue_config
from tests.support.process import ROOT, SERIES, TOKEN, Served, config_text

PUBLIC = {
    "/",
    "/console/{name}",
    "/healthz",
    "/metrics",
    "/openapi.json",
    "/api/session",
    "/api/clock",
    "/api/away",
    "/api/auctions",
    "/api/auctions/{auction}",
    "/api/channels",
    "/api/spreads/{strategy}",
    "/api/classes/{class}/spreads",
    "/api/classes",
    "/api/classes/{class}/chain",
    "/api/series/{series}",
    "/api/series/{series}/trades",
}


def all_routes():
    """Method and path, once for each of a path's alternatives."""
    for route in server.all_routes():
        path = route.path.replace(":.+}", "}")
        choice = re.search(r"\{\w+:([^}]+)\}", path)
        for word in choice[1].split("|") if choice else [None]:
            yield route.method, path.replace(choice[0], word) if choice else path


def filled(path, **names):
    usual = {"series": SERIES, "class": "XYZ", "member": "MM1", "market": "CBOE", "name": "main.js"}
    return re.sub(r"\{(\w+)\}", lambda match: (usual | names).get(match[1], "1"), path)


async def test_only_public_market_data_goes_without_the_token(api):
    for token in (None, "wrong", TOKEN + "x", TOKEN[:-1], "t\xf6ken"):
        statuses = {
            route: (await api.call(route[0], filled(route[1]), token=token))[0] for route in all_routes()
        }
        assert {route for route, status in statuses.items() if status != 401} == {("GET", p) for p in PUBLIC}
    assert api.events == []


def test_every_route_is_in_the_manual():
    manual = (ROOT / "docs/http.md").read_text()
    for path in {path for _, path in all_routes()} - {"/console/{name}"}:
        named = re.sub(r"\{(\w+)\}", lambda match: match[1].upper(), path)
        stem, _, last = named.rpartition("/")
        assert named in manual or re.search(rf"{stem}/.*`{last}`", manual), path


async def test_public_answers_name_no_member(api):
    auction = await api.pim()
    await api.advance()
    await api.order("buy", 1, "5.10")
    for path in PUBLIC - {"/api/spreads/{strategy}", "/openapi.json"}:  # no spreads here; a fixed text
        answer = await api.get(filled(path, auction=str(auction)), token=None)
        assert not re.search("EAM|MM[0-9]|LEAD|customer", str(answer)), path


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9"}, 200),
        ({"Host": "[::1]:9"}, 200),
        ({"Host": "Desk.Test:9"}, 200),
        ({"Host": "other.test"}, 403),
        ({"Host": "127.0.0.1.other.test"}, 403),
        ({"Host": "other.test@localhost"}, 403),
        ({"Host": "localhost:x"}, 403),
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ({"Host": "desk.test", "Origin": "https://desk.test"}, 200),
        ({"Host": "localhost:9", "Origin": "http://localhost:10"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
async def test_host_and_origin(tmp_path, headers, status):
    async with running_venue(tmp_path, venue_config(admin={"allowed_hosts": ["desk.test"]})) as api:
        assert (await api.call("POST", "/api/classes/XYZ/halt", headers=headers))[0] == status
        assert (await api.call("GET", "/", headers=headers))[0] == status
        assert await api.status() == ("halted" if status == 200 else "open")


FIELDS = ("ms", "price", "quantity", "count", "fcqs", "bid", "series", "prices", "quotes", "autoex_max")
ODD_VALUES = ("-1", "1e999999999999999999999", str(2**64), '"\\u0001"', '"\\ud800"', "[[]]", '{"a":1e-9}')
ODD_BODIES = (b"{", b"[]", b"\xff\xfe\x00", b"\x80", b"[" * 50_000)
ODD_WORDS = ("%00", "%ff", "%E2%82%AC", "9" * 30, "x" * 300, "%20")


async def test_no_bad_input_is_a_server_error_or_stops_trading(tmp_path):
    async with running_venue(tmp_path, venue_config(admin={"faults": True})) as api:

        async def error_of(method, path, body=None):
            status, answer = await api.call(method, path, body)
            assert status < 500, (method, path, body, answer)
            return answer["error"] if status >= 400 else ""

        # Alternatives of one path share a handler, so the first stands for them all.
        for route in (route for route in server.all_routes() if "reports/" not in route.path):
            method, path = route.method, re.sub(r"\{\w+:([\w-]+)[^}]*\}", r"\1", route.path)
            for word in ODD_WORDS:
                await error_of(method, re.sub(r"\{\w+\}", word, path) + f"?class={word}&strike={word}")
            if method == "GET":
                await error_of(method, filled(path) + "?limit=0&strike=1&levels=0&bytes=0")
                await error_of(method, filled(path) + "?limit=-1&after=x&expiry=%ff")
                continue
            path = filled(path, **{"class": "ETF"})
            for body in ODD_BODIES:
                await error_of(method, path, body)
            for field in FIELDS:
                for value in ODD_VALUES:
                    if "unknown field" in await error_of(method, path, f'{{"{field}": {value}}}'.encode()):
                        break
        assert (await api.get("/healthz"))["status"] == "ok"


async def test_unknown_routes_and_methods_answer_in_json(api):
    assert await api.call("GET", "/api/x") == (
        404,
        {"error": "there is no route /api/x", "code": "no-route"},
    )
    assert (await api.call("GET", "/console/..%2fserver.py"))[0] == 404
    status, answer = await api.call("GET", "/api/classes/XYZ/halt")
    assert (status, answer["error"]) == (405, "this route takes POST")


@pytest.mark.filterwarnings("ignore:Sending a large body")
async def test_a_body_has_a_limit(api):
    status, answer = await api.call("PUT", "/api/away/CBOE", b" " * (inputs.MAX_BODY_BYTES + 1))
    assert (status, answer["code"]) == (413, "too-large")


async def test_idle_connections_give_way_to_new_ones(api, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 3)
    host, _, port = api.venue.admin.address.rpartition(":")
    idle = [await asyncio.open_connection(host, int(port)) for _ in range(3)]
    for reader, writer in idle:
        writer.write(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        await reader.readuntil(b"}")
    assert (await api.get("/healthz"))["status"] == "ok"
    assert await asyncio.wait_for(idle[0][0].read(), 20) == b""
    for _, writer in idle:
        writer.close()


async def test_a_taken_port_names_the_key(api, tmp_path):
    port = int(api.venue.admin.address.rpartition(":")[2])
    with pytest.raises(UserError, match=rf"127.0.0.1:{port}: .*in use.*\[admin\]"):
        async with running_venue(tmp_path / "second", venue_config(admin={"port": port})):
            pass


async def test_the_link_signs_in_without_showing_a_configured_token(api):
    link, _, token = api.venue.admin.sign_in_link().partition("#token=")
    assert link == api.url + "/"
    assert TOKEN not in token
    assert (await api.get("/api/session", token=token))["signed_in"]


def test_a_generated_token_is_in_the_link_and_never_in_the_log(tmp_path):
    with Served(tmp_path, config_text().replace(f'token = "{TOKEN}"\n', "")) as served:
        token = served.process.stdout.readline().strip().partition("#token=")[2]
        assert served.http("POST", "/api/classes/XYZ/halt", token=token)[0] == 200
        with socket.create_connection(served.address("http")) as malformed:
            malformed.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {token}\r\n\r\n".encode())
            assert b" 400 " in malformed.recv(100)
        assert served.stop() == 0
    assert token not in served.log.read_text()
    assert "Traceback" not in served.log.read_text()
