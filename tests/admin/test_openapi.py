"""The OpenAPI document, held against the server that it describes."""

import re

import jsonschema
import pytest
import typer

from gateway.cli import report
from tests.support.process import SERIES

ORDER = {"member": "EAM1", "series": SERIES, "side": "buy", "quantity": 1, "price": "1.05"}


@pytest.fixture
async def document(api):
    return await api.get("/openapi.json", token=None)


def operations(document):
    return [
        (method.upper(), path, each)
        for path, item in document["paths"].items()
        for method, each in item.items()
    ]


def body_schema(document, path):
    schema = document["paths"][path]["post"]["requestBody"]["content"]["application/json"]["schema"]
    return jsonschema.Draft202012Validator(schema | {"components": document["components"]})


async def test_no_route_is_missing_and_none_is_invented(api, document):
    served = [each for each in api.venue.admin._runner.app.router.routes() if each.method != "HEAD"]
    described = {(method, re.sub(r"\{\w+\}", "1", path)) for method, path, _ in operations(document)}
    found = set()
    for route in served:
        info = route.resource.get_info()
        pattern = info.get("pattern") or re.compile(re.escape(info["path"]))
        own = {each for each in described if each[0] == route.method and pattern.fullmatch(each[1])}
        assert own, route
        found |= own
    assert found == described
    ids = [each["operationId"] for _, _, each in operations(document)]
    assert len(set(ids)) == len(ids)


async def test_it_says_which_routes_need_the_token(api, document):
    for method, path, each in operations(document):
        status, _ = await api.call(method, re.sub(r"\{\w+\}", "1", path), token=None)
        assert (status == 401) == ({} not in each["security"]), path


@pytest.mark.parametrize(
    ("change", "good"),
    [
        ({}, True),
        ({"price": None, "tif": "ioc"}, True),
        ({"side": "up"}, False),
        ({"quantity": 0}, False),
        ({"colour": "red"}, False),
        ({"client_id": "é"}, False),
    ],
)
async def test_a_bodys_schema_agrees_with_the_route(api, document, change, good):
    status, _ = await api.call("POST", "/api/orders", ORDER | change)
    assert body_schema(document, "/api/orders").is_valid(ORDER | change) == (status == 200) == good


async def test_inputs_are_found_in_branches_and_helpers(document):
    def query(path):
        parameters = document["paths"][path]["get"]["parameters"]
        return {each["name"]: each["schema"] for each in parameters if each["in"] == "query"}

    delay = body_schema(document, "/api/faults/members/{member}/delay-reports")
    assert delay.is_valid({"ms": 5})
    assert not delay.is_valid({"count": 5})
    assert query("/api/auctions")["limit"] == {"type": "integer", "minimum": 0, "default": 20, "maximum": 500}
    assert {"expiry", "strike"} < query("/api/classes/{class}/chain").keys()
    assert {"kinds", "search", "before"} < query("/api/members/{member}/log").keys()
    assert "class" in query("/api/manual")
    assert "member" in query("/api/reports/trades")


async def test_a_report_lists_the_filters_that_its_command_takes_and_refuses_the_rest(api, document):
    app = typer.Typer()
    report.register(app)
    filters = {"format", "month", "date", "class", "member", "series", "last"}
    for kind, command in typer.main.get_command(app).commands["report"].commands.items():
        flags = {flag.removeprefix("--") for each in command.params for flag in each.opts}
        listed = {each["name"] for each in document["paths"][f"/api/reports/{kind}"]["get"]["parameters"]}
        assert listed == filters & flags, kind
        for name in filters - listed:
            status, answer = await api.call("GET", f"/api/reports/{kind}?{name}=1")
            assert status == 400
            assert f"not {name!r}" in answer["error"]
