"""Text files as people save them: any Unicode encoding, any line ending.

Everything that has meaning in our files is ASCII, so a legacy code page is not guessed at. Unless the
caller asks for Windows-1252, its other letters become `UNREADABLE`: harmless in a comment, and an error
in a value.
"""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

from gateway.base.errors import UserError

MAX_FILE_BYTES: Final = 256 * 2**20
UNREADABLE: Final = "\ufffd"

# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS: Final = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_GZIP: Final = b"\x1f\x8b"
_BLOCK: Final = 2**16
_AS_WINDOWS: Final = "pimex.windows-1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)


def read_text(path: Path, windows: bool = False) -> str:
    """The file's text with "\\n" line ends. Raises `UserError` if it is missing, huge or not text."""
    return "".join(read_blocks(path, windows))


def read_blocks(path: Path, windows: bool = False, any_size: bool = False) -> Iterator[str]:
    """The same, some whole lines at a time. With `windows`, what is not UTF-8 is Windows-1252.

    With `any_size`, the limit is on a line and not on the file.
    """
    try:
        with path.open("rb") as file:
            data = io.BufferedReader(gzip.GzipFile(fileobj=file)) if file.peek().startswith(_GZIP) else file
            with _decoded(path, data, windows) as text:
                yield from _blocks(path, text, any_size)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise UserError(f"{path}: this gzip file is damaged or cut short; download it again") from None
    except OSError as error:
        raise UserError(f"{path}: cannot read it: {error.strerror}") from None


def _decoded(path: Path, data: "io.BufferedReader[Any]", windows: bool) -> io.TextIOWrapper:
    head = data.peek()
    if head.startswith(_WORKBOOKS):
        raise UserError(f"{path}: this is a workbook, document or archive; save it as CSV or plain text")
    encoding = _encoding(head)
    unmarked = encoding == "utf-8" and not head.startswith(codecs.BOM_UTF8)
    return io.TextIOWrapper(data, encoding, _AS_WINDOWS if windows and unmarked else "replace", newline="")


def _blocks(path: Path, text: io.TextIOWrapper, any_size: bool) -> Iterator[str]:
    room = MAX_FILE_BYTES
    while block := text.read(_BLOCK):
        block += text.readline(room)
        room -= len(block)
        if room < 0:
            what = "a line" if any_size else "the file"
            raise UserError(f"{path}: {what} is over the limit of {MAX_FILE_BYTES >> 20} MB")
        if any_size:
            room = MAX_FILE_BYTES
        # Files joined end to end have marks in the middle, and DOS tools end a file with Ctrl-Z.
        block = block.replace("\ufeff", "").rstrip("\x1a\0")
        if "\0" in block:
            raise UserError(f"{path}: this is not a text file; save it as UTF-8 text")
        yield block.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # ASCII in UTF-16 has a zero in every other byte.
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 > len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
