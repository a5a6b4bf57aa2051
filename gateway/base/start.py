"""Runs one of the server's modules as a program: `python -P start.py MODULE [ARGUMENT...]`.

Every pimex process starts here. A user's project may have an `exchange` or `gateway` of its own, on
PYTHONPATH or installed, so this file is run by its path, and loads our packages from the folder it is in.
"""

import os
import runpy
import sys
from importlib.machinery import ModuleSpec, PathFinder

_HOME = os.path.abspath(os.path.join(__file__, "..", "..", ".."))
_PACKAGES = ("exchange", "gateway", "pimex")


class _OurPackages:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [_HOME]) if name in _PACKAGES else None


if __name__ == "__main__":
    for name in [name for name in sys.modules if name.partition(".")[0] in _PACKAGES]:
        del sys.modules[name]  # a sitecustomize imported it
    sys.meta_path.insert(0, _OurPackages())
    sys.path.append(_HOME)  # for mypyc's shared library, which lies beside the packages
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
