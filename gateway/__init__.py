"""Everything that touches the world: sockets, files, clocks and processes.

Private to pimex. Programs use the `pimex` package, and nothing here is kept stable for them.
"""

__all__: list[str] = []
