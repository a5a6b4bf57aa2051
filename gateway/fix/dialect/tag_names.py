"""Writes pimex/_wire/tags.py from the table: `python -m gateway.fix.dialect.tag_names [NAME_TO_ADD...]`."""

import sys
from collections.abc import Iterable
from pathlib import Path

from gateway.fix.dialect.table import dictionary
from pimex._wire import tags

_OPENING = '''"""The FIX tags that our code names, as FIX 4.4 spells them. Generated; to add one, run

python -m gateway.fix.dialect.tag_names NAME
"""

from typing import Final

'''


def tags_module(added: Iterable[str] = ()) -> str:
    numbers = {field.name: tag for tag, field in dictionary("FIX.4.4").fields.items()}
    names = {name for name, value in vars(tags).items() if isinstance(value, int)}.union(added)
    lines = [f"{name}: Final = {numbers[name]}\n" for name in sorted(names, key=numbers.__getitem__)]
    return _OPENING + "".join(lines)


if __name__ == "__main__":
    Path(tags.__file__).write_text(tags_module(sys.argv[1:]))
