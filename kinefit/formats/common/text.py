"""The one place where bytes become text, whichever editor or spreadsheet saved them."""

import codecs
import logging
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

from kinefit.errors import InputError
from kinefit.formats.common.files import MOST_BYTES, FilePath, checked_size, naming

MOST_TEXT_BYTES = 512 << 20  # for a file that is held whole
LONGEST_LINE = 16 << 20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Excel workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\x89HDF": "an HDF5 file, where text was expected",
    b"version https://git-lfs": "a Git LFS pointer, not the data; run `git lfs pull`",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_STRAY = re.compile("[\udc80-\udcff]+")  # bytes that are not UTF-8
_PADDING = "\ufeff\x1a\x00"  # stray byte-order marks, and what old programs end a file with
_CODE_PAGE = (
    "the text is not UTF-8, and was read as Windows-1252; if names look wrong, save it as UTF-8"
)
_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Within this block, a guess at a code page goes to the yielded list and not to the log."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def read_text(path: FilePath, *, limit: int = MOST_TEXT_BYTES) -> str:
    """A file's text with "\\n" line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    return "".join(read_lines(path, limit=limit))


def read_lines(path: FilePath, *, limit: int = MOST_BYTES) -> Iterator[str]:
    """The same text a line at a time, each with its "\\n" if it has one."""
    checked_size(path, limit)
    with naming(path):
        encoding = _encoding(path)
        blank, noted = True, False
        errors = "surrogateescape" if encoding == "utf-8" else "strict"
        try:
            with open(path, encoding=encoding, errors=errors) as file:
                for line in iter(partial(file.readline, LONGEST_LINE + 1), ""):
                    if len(line) > LONGEST_LINE:
                        raise InputError(f"a line is over the limit of {LONGEST_LINE >> 20} MB")
                    line = line.strip(_PADDING)
                    blank = blank and not line.strip()
                    if not line.isascii():
                        line, strays = _STRAY.subn(_western, line)
                        line = unicodedata.normalize("NFC", line)
                        if strays and not noted:
                            noted = True
                            _note_code_page(path)
                    yield line
        except UnicodeError:
            raise InputError(f"the {encoding} text is damaged or cut off; save it again") from None
        if blank:
            raise InputError("the file is empty but for blanks; export or copy it again")


def decode(data: bytes) -> str:
    """A short text from inside a binary file: UTF-8, with Windows-1252 for bytes that are not."""
    return _STRAY.sub(_western, data.decode(errors="surrogateescape"))


def _western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _note_code_page(path: FilePath) -> None:
    notes = _notes.get()
    if notes is None:
        logging.getLogger("kinefit").warning("%s: %s", os.fspath(path), _CODE_PAGE)
    elif _CODE_PAGE not in notes:
        notes.append(_CODE_PAGE)


def _encoding(path: FilePath) -> str:
    with open(path, "rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for mark, kind in _NOT_TEXT.items():
        if start.startswith(mark):
            raise InputError(f"this is {kind}")
    if not _CONTROL.search(start.decode("latin-1").rstrip(_PADDING)):
        return "utf-8"
    for encoding in ("utf-16-le", "utf-16-be"):
        sample = start.decode(encoding, errors="ignore").rstrip(_PADDING)
        if not _CONTROL.search(sample) and 2 * sum(map(str.isascii, sample)) >= len(sample):
            return encoding
    raise InputError("this is a binary file of no known format, where text was expected")
