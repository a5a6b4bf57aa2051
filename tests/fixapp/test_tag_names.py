from pathlib import Path

from gateway.fix.dialect.tag_names import tags_module
from pimex._wire import tags


def test_the_tag_names_are_what_the_table_generates():
    assert Path(tags.__file__).read_text() == tags_module()
