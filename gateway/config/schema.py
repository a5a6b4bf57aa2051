"""The configuration's JSON Schema, for editors, from the structs that the loader reads.

It checks keys and types. `pimex check` also checks what they mean together.
"""

import json
from typing import Any, Final

from msgspec import NODEFAULT, inspect

from exchange.rulebooks.catalogue import RULEBOOKS
from gateway.config import classes, partitions, series
from gateway.config.listeners import TABLES
from gateway.config.model import SECRETS, Config, MemberConfig

Schema = dict[str, Any]

# The loader takes a bare number for its text. Editors see a TOML date or time as a string.
_TEXT: Final[Schema] = {"type": ["string", "number"]}


def config_schema() -> Schema:
    tables = {each.name: each.type for each in _fields(Config)}
    keys = {name: _value(tables[name]) for name in (*TABLES, "schedule", "clock")}
    del keys["admin"]["properties"]["token_generated"]
    member = _struct(MemberConfig) | {"required": ["id", "role"]}
    partition = _struct(partitions.Heading)
    partition["properties"] |= {name: keys[name] for name in TABLES}
    for name, entry in (("members", member), ("classes", _class()), ("partitions", partition)):
        keys[name] = {"type": "array", "items": entry}
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "pimex configuration"}
    return heading | _table(keys, ["members", "classes"])


def schema_text() -> str:
    return json.dumps(config_schema(), indent=2) + "\n"


def _class() -> Schema:
    table = _struct(classes.Heading)
    keys = table["properties"]
    keys["rules"] = {"enum": list(RULEBOOKS), "default": keys["rules"]["default"]}
    keys |= _struct(series.Source)["properties"]
    keys["series"] = {"anyOf": [keys["series"], {"type": "string"}]}  # an ETF's one ticker
    keys["strikes"] = {"anyOf": [{"type": "array", "items": _TEXT}, _struct(series.StrikeRange)]}
    keys["columns"] = {"type": "object"}
    settings: dict[str, dict[str, Schema]] = {}
    for rules, rulebook in RULEBOOKS.items():
        for key, schema in _struct(rulebook.settings_type)["properties"].items():
            settings.setdefault(key, {})[rules] = schema
    for key, by_rules in settings.items():
        kinds = [each for at, each in enumerate(by_rules.values()) if each not in [*by_rules.values()][:at]]
        described = {"description": f"A setting of these rules: {', '.join(by_rules)}."}
        keys[key] = (kinds[0] if len(kinds) == 1 else {"anyOf": kinds}) | described
    return table


def _fields(shape: type) -> tuple[inspect.Field, ...]:
    kind = inspect.type_info(shape)
    assert isinstance(kind, inspect.StructType)
    return kind.fields


def _struct(shape: type) -> Schema:
    keys, fields = {}, _fields(shape)
    for field in fields:
        has_default = field.default is not NODEFAULT and isinstance(field.default, str | int)
        keys[field.name] = _value(field.type) | ({"default": field.default} if has_default else {})
        if field.name in SECRETS:
            keys[field.name] = {"type": "string", "minLength": 1}
            described = f"The environment variable that holds the {field.name}."
            keys[f"{field.name}_env"] = {"type": "string", "description": described}
    return _table(keys, [field.name for field in fields if field.required])


def _table(keys: Schema, required: list[str]) -> Schema:
    table = {"type": "object", "properties": keys, "additionalProperties": False}
    return table | ({"required": required} if required else {})


def _value(kind: inspect.Type) -> Schema:
    match kind:
        case inspect.Metadata():
            return _value(kind.type) | (kind.extra_json_schema or {})
        case inspect.UnionType():  # TOML has no null
            present = [_value(each) for each in kind.types if not isinstance(each, inspect.NoneType)]
            return present[0] if len(present) == 1 else {"anyOf": present}
        case inspect.StructType():
            return _struct(kind.cls)
        case inspect.VarTupleType():
            return {"type": "array", "items": _value(kind.item_type)}
        case inspect.LiteralType():
            return {"enum": list(kind.values)}
        case inspect.IntType():
            bounds = {"minimum": kind.ge, "maximum": kind.le, "exclusiveMinimum": kind.gt}
            return {"type": "integer"} | {name: each for name, each in bounds.items() if each is not None}
        case inspect.BoolType():
            return {"type": "boolean"}
        case inspect.StrType():
            return dict(_TEXT)
    raise TypeError(f"no schema for {kind}")
