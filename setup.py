"""The native codec, which is built wherever it can be; and the modules that mypyc compiles on request."""

import os
from concurrent.futures import ThreadPoolExecutor

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# The path of an order or a quote. A module that defines a msgspec Struct cannot be here, since mypyc erases
# the annotations that msgspec reads; and in these a generator expression is no longer lazy.
HOT = {
    "exchange": "account directory ledger market order_handler prices quote_handler rulebook series tables",
    "exchange/book": "allocation level side stops watch",
    "exchange/spreads": "book",
    "exchange/rulebooks": "ise price_time",
    "gateway/admin": "tape",
    "gateway/sequencing": "sequencer",
    "gateway/feed": "conflation formats mqtt",
    "gateway/fix": "acceptor parser peer session store writer",
    "pimex/_wire": "framing timestamps",
    "gateway/fix/app": "application broadcasts intake order_reading quotes reports trade_capture market_data",
    "gateway/fix/message_log": "files recorder kinds masking",
    "gateway/fix/dialect": "base echo standard values",
}

CODEC = Extension(
    "gateway.fix.codec.native",
    [f"gateway/fix/codec/{name}.c" for name in ("native", "reading", "writing")],
    depends=["gateway/fix/codec/native.h"],
    optional=True,
)


class BuildOnAllCores(build_ext):
    """setuptools compiles one extension's files in turn, and nearly all of ours are in one."""

    def build_extensions(self):
        compile_files = self.compiler.compile

        def compile_apart(sources, **options):
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda source: compile_files([source], **options)[0], sources))

        self.compiler.compile = compile_apart
        super().build_extensions()


if os.environ.get("PIMEX_COMPILE") == "1":
    from mypyc.build import mypycify

    paths = [f"{package}/{name}.py" for package, names in HOT.items() for name in names.split()]
    # Only the hot modules' dependencies are installed while building; `make lint` does the type checking.
    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    CODEC.optional = False
    modules = mypycify(
        [*flags, *paths], opt_level="1", debug_level="0", multi_file=True, group_name="pimex_hot"
    )
    for module in modules:
        module.extra_compile_args = [*module.extra_compile_args, "-include", "backend/slots.h"]
    setup(ext_modules=[*modules, CODEC], cmdclass={"build_ext": BuildOnAllCores})
else:
    setup(ext_modules=[] if os.environ.get("PIMEX_COMPILE") == "0" else [CODEC])
