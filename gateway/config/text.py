"""Text files as people save them: any Unicode encoding, any line ending.

Everything that has meaning in our files is ASCII, so a legacy code page is not guessed at. Unless the
caller names one, its other letters become `UNREADABLE`: harmless in a comment, and an error in a value.
"""

import codecs
from pathlib import Path
from typing import Final

from gateway.errors import UserError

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


def read_text(path: Path, code_page: str | None = None) -> str:
    """The file's text with "\\n" line ends. Raises `UserError` if it is missing, huge or not text."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UserError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise UserError(f"{path}: the file is over the limit of {MAX_FILE_BYTES >> 20} MB")
    if data.startswith(_WORKBOOKS):
        raise UserError(f"{path}: this is a workbook, document or archive; save it as CSV or plain text")
    encoding = _encoding(data)
    text = data.decode(encoding, "replace")
    if code_page and encoding == "utf-8" and UNREADABLE in text and not data.startswith(codecs.BOM_UTF8):
        text = data.decode(code_page, "replace")
    # Files joined end to end have marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise UserError(f"{path}: this is not a text file; save it as UTF-8 text")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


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
