import ast
from pathlib import Path

import gateway.fix
from gateway.fix.dialect.tag_names import tags_module
from gateway.fix.dialect.values import tags_named
from pimex._wire import tags


def test_the_tag_names_are_what_the_table_generates():
    assert Path(tags.__file__).read_text() == tags_module()


def test_every_field_that_is_written_by_name_is_in_the_table():
    trees = [ast.parse(path.read_text()) for path in Path(gateway.fix.__file__).parent.rglob("*.py")]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    names = {each.arg for call in calls if ast.unparse(call.func) == "body" for each in call.keywords}
    assert tags.ExecID in tags_named(" ".join(names - {None}))  # which raises for an unknown name
