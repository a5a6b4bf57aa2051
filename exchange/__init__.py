"""The market itself: commands in, events out. No socket, file, clock, randomness or await.

Private to pimex. Programs use the `pimex` package, and nothing here is kept stable for them.
"""

__all__: list[str] = []
