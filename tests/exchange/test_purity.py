"""The core touches nothing outside itself."""

import ast
from pathlib import Path

import pytest

SOURCES = sorted((Path(__file__).parents[2] / "exchange").rglob("*.py"))
ALLOWED = {
    *("exchange", "msgspec", "mypy_extensions", "sortedcontainers"),
    *("bisect", "collections", "contextlib", "copy", "dataclasses", "datetime", "decimal", "difflib"),
    *("fractions", "functools", "hashlib", "heapq", "itertools", "math", "operator", "re", "typing"),
}
FORBIDDEN_CALLS = {"open", "print", "input", "float", "hash", "id"}
CLOCK_READS = {"now", "today", "utcnow"}


def faults(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            )
            yield from (f"imports {name}" for name in names if name.split(".")[0] not in ALLOWED)
        elif isinstance(node, ast.Await | ast.AsyncFunctionDef):
            yield "awaits"
        elif isinstance(node, ast.Constant) and isinstance(node.value, float):
            yield "has a float"
        elif isinstance(node, ast.Call):
            if getattr(node.func, "id", None) in FORBIDDEN_CALLS:
                yield f"calls {node.func.id}"
            elif getattr(node.func, "attr", None) in CLOCK_READS:
                yield "reads a clock"


def test_the_core_is_pure():
    assert len(SOURCES) > 20
    assert [f"{path.name} {fault}" for path in SOURCES for fault in faults(path.read_text())] == []


@pytest.mark.parametrize(
    "source",
    [
        "import gateway.sequencing.clock",
        "from random import random",
        "async def f(): ...",
        "x = 0.05",
        "open('x')",
        "date.today()",
    ],
)
def test_the_check_notices(source):
    assert list(faults(source))
