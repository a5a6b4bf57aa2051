"""Errors that end a command with one line and no traceback."""


class UserError(Exception):
    """A mistake that the user can mend: exit status 2. The message names the cause and the fix."""


class Stopped(Exception):
    """The exchange cannot go on safely, as when the disk is full or its lease is lost: exit status 1."""
