"""The configuration's JSON Schema, held against the loader."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest

from gateway.base.errors import UserError
from gateway.cli.starter import write_starter
from gateway.config.load import BUILT_IN, load_partitions
from gateway.config.schema import config_schema
from gateway.config.series import SERIES_KEYS

SHIPPED = [BUILT_IN, *sorted((Path(__file__).parents[2] / "config").rglob("*.toml"))]
SMALLEST = '[[members]]\nid = "A"\nrole = "eam"\n[[classes]]\nsymbol = "XYZ"\nexpiries = [2035-01-19]\n'


def mistakes(text, schema=None):
    as_an_editor_sees = json.loads(json.dumps(tomllib.loads(text), default=str))
    validator = jsonschema.Draft7Validator(schema or config_schema())
    return [error.message for error in validator.iter_errors(as_an_editor_sees)]


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_the_shipped_files_pass(path):
    assert mistakes(path.read_text()) == []


@pytest.mark.parametrize(
    ("more", "good"),
    [
        ("", True),
        ('rules = "phlx"\nmanual_ms = 0', True),
        ('[admin]\ntoken_env = "PATH"', True),
        ('[[partitions]]\nname = "a"\nclasses = ["XYZ"]\nfix.port = 1', True),
        ('rules = "cboe"', False),
        ('linkage = "yes"', False),
        ("[fix]\nprot = 1", False),
        ("[fix]\nport = 70000", False),
        ("[admin]\ntoken_generated = true", False),
        ('[[members]]\nid = "B"', False),
    ],
)
def test_it_agrees_with_the_loader(tmp_path, more, good):
    path = tmp_path / "pimex.toml"
    path.write_text(f"{SMALLEST}strikes = {{ first = 45, last = 50, step = 2.5 }}\n{more}")
    assert (mistakes(path.read_text()) == []) == good
    if good:
        load_partitions(path)
    else:
        with pytest.raises(UserError):
            load_partitions(path)


def test_init_points_editors_to_a_schema_that_its_file_passes(tmp_path):
    write_starter(tmp_path)
    text = (tmp_path / "pimex.toml").read_text()
    schema = json.loads((tmp_path / text.splitlines()[0].removeprefix("#:schema ")).read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    assert mistakes(text, schema) == []
    assert set(SERIES_KEYS) <= schema["properties"]["classes"]["items"]["properties"].keys()
