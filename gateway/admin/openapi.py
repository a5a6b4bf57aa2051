"""The OpenAPI document of the routes.

A route declares nothing twice: its body's type and its query parameters are found in its own source, in
its calls to `read_body`, `query_number` and the like, and in those of the functions that it passes the
request to.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from itertools import product
from typing import Any, Final

import msgspec
from aiohttp import web

from gateway.admin.guard import is_public
from gateway.admin.inputs import MAX_INTEGER, Body, Price

Schema = dict[str, Any]

_PLACEHOLDER: Final = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
_WORDS: Final = re.compile(r"[\w-]+(\|[\w-]+)*")
_TEXT: Final[Schema] = {"type": "string"}
_COMPONENT: Final = "#/components/schemas/{name}"
_ERROR: Final[Schema] = {
    "type": "object",
    "properties": {"error": _TEXT, "code": _TEXT},
    "required": ["error", "code"],
}
_NOT_JSON: Final = {"/": "text/html", "/console/{name}": "*/*", "/metrics": "text/plain"}
_JSON: Final[Schema] = {"application/json": {"schema": {"type": "object"}}}


@dataclass
class _Inputs:
    bodies: list[Any] = field(default_factory=list)
    query: dict[str, Schema] = field(default_factory=dict)


def openapi(routes: Iterable[web.RouteDef]) -> Schema:
    paths: dict[str, Schema] = {}
    components: Schema = {"Error": _ERROR}
    for route in routes:
        for path, words in _spelled_out(route.path):
            inputs = _Inputs()
            _read_inputs(route.handler, words, inputs, set())
            operation = _operation(route, path, inputs.query)
            if inputs.bodies:
                operation["requestBody"] = _request_body(inputs.bodies, components)
            paths.setdefault(path, {})[route.method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "pimex", "version": version("pimex")},
        "paths": dict(sorted(paths.items())),
        "components": {
            "schemas": components,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _spelled_out(path: str) -> Iterator[tuple[str, dict[str, str]]]:
    """A path for each word of a placeholder such as {move:open|halt}, with the words chosen."""
    choices = {
        name: words.split("|") for name, words in _PLACEHOLDER.findall(path) if _WORDS.fullmatch(words)
    }
    for picked in product(*choices.values()):
        words = dict(zip(choices, picked, strict=True))
        spelled = _PLACEHOLDER.sub(r"{\1}", path)
        for name, word in words.items():
            spelled = spelled.replace(f"{{{name}}}", word)
        yield spelled, words


def _operation(route: web.RouteDef, path: str, query: dict[str, Schema]) -> Schema:
    module = inspect.getmodule(route.handler)
    assert module
    names = [name for name, _ in _PLACEHOLDER.findall(path)]
    error = {"application/json": {"schema": {"$ref": _COMPONENT.format(name="Error")}}}
    return {
        "operationId": "_".join([route.method.lower(), *re.findall(r"\w+", path.removeprefix("/api"))]),
        "tags": [module.__name__.rpartition(".")[2]],
        "description": inspect.getdoc(route.handler) or inspect.getdoc(module) or "",
        "security": [{}, {"token": []}] if is_public(route.handler) else [{"token": []}],
        "parameters": [
            *({"name": name, "in": "path", "required": True, "schema": _TEXT} for name in names),
            *({"name": name, "in": "query", "schema": schema} for name, schema in query.items()),
        ],
        "responses": {
            "200": {"description": "Done.", "content": _answer(path, query)},
            "default": {"description": "Refused, with the cause.", "content": error},
        },
    }


def _answer(path: str, query: dict[str, Schema]) -> Schema:
    if kind := "text/plain" if path.endswith(".txt") else _NOT_JSON.get(path):
        return {kind: {}}
    return _JSON | ({"text/csv": {}} if "csv" in query.get("format", {}).get("pattern", "") else {})


def _request_body(types: list[Any], components: Schema) -> Schema:
    schemas, named = msgspec.json.schema_components(types, schema_hook=_price, ref_template=_COMPONENT)
    components.update(_portable(named))
    schema = _portable(schemas[0] if len(schemas) == 1 else {"anyOf": list(schemas)})
    required = all(
        not (isinstance(kind, type) and issubclass(kind, Body))
        or any(each.required for each in msgspec.structs.fields(kind))
        for kind in types
    )
    return {"required": required, "content": {"application/json": {"schema": schema}}}


def _price(kind: type) -> Schema:
    if not issubclass(kind, Price):
        raise NotImplementedError
    return {"type": ["string", "number"], "description": kind.__doc__, "examples": ["5.05"]}


def _portable(schema: Schema) -> Any:
    """JSON Schema's patterns are JavaScript's, which spells the two ends of a text differently."""
    return msgspec.json.decode(msgspec.json.encode(schema).replace(rb"\\A", b"^").replace(rb"\\Z", b"$"))


@cache
def _source(function: Callable[..., Any]) -> ast.AST:
    return ast.parse(textwrap.dedent(inspect.getsource(function)))


def _read_inputs(function: Any, words: dict[str, str], inputs: _Inputs, seen: set[object]) -> None:
    seen.add(function)
    scope = function.__globals__

    def value(node: ast.expr) -> Any:
        return scope.get(node.id) if isinstance(node, ast.Name) else getattr(node, "value", None)

    for node in _reached(_source(function), words):
        match node:
            case ast.Call(ast.Name("read_body"), [_, ast.Name(name)]):
                if scope[name] not in inputs.bodies:
                    inputs.bodies.append(scope[name])
            case ast.Call(ast.Name("query_number"), [_, ast.Constant(str(key)), default, *most]):
                bounds = {"default": value(default), "maximum": value(most[0]) if most else MAX_INTEGER}
                known = {name: bound for name, bound in bounds.items() if isinstance(bound, int)}
                inputs.query[key] = {"type": "integer", "minimum": 0, **known}
            case ast.Call(ast.Name("query_options"), [_, ast.Name(name)]):
                for key, (pattern, meaning) in scope[name].items():
                    inputs.query[key] = _TEXT | {"pattern": f"^({pattern})$", "description": meaning}
            case (
                ast.Call(ast.Name("query_price"), [_, ast.Constant(str(key))])
                | ast.Call(
                    ast.Attribute(ast.Attribute(_, "query") | ast.Name("query"), "get"),
                    [ast.Constant(str(key)), *_],
                )
                | ast.Subscript(ast.Attribute(_, "query") | ast.Name("query"), ast.Constant(str(key)))
            ):
                inputs.query.setdefault(key, _TEXT)
            case ast.Call(ast.Name(name), arguments) if "request" in map(ast.unparse, arguments):
                called = scope.get(name)
                called = vars(called).get("__init__") if isinstance(called, type) else called
                if inspect.isfunction(called) and called not in seen:
                    _read_inputs(called, words, inputs, seen)


def _reached(node: ast.AST, words: dict[str, str]) -> Iterator[ast.AST]:
    """Every node, but for those under an `if` that asks for another word in the path."""
    yield node
    children: Iterable[ast.AST] = ast.iter_child_nodes(node)
    match node:
        case ast.If(ast.Compare(ast.Name(name), [ast.Eq()], [ast.Constant(word)])) if name in words:
            children = node.body if words[name] == word else node.orelse
    for child in children:
        yield from _reached(child, words)
