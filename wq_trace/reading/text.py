"""Decode a user's text file, whatever program saved it."""

import codecs
import os
import re
from dataclasses import dataclass
from pathlib import Path

from wq_trace.errors import InputError
from wq_trace.reading.code_pages import guess_code_page, is_mostly_utf8

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "an Excel workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word document. Save it as CSV or plain text",
    b"\x1f\x8b": "a gzip archive. Unpack it first",
    b"%PDF": "a PDF document. Give the file it was made from",
    b"\x06\x09<EPANET2>": "an EPANET project. In EPANET, choose File > Export > Network to get an .inp file",
}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19]")
_LINE_PADDING = re.compile("^[\x00\ufeff]++|(?<!\x00)\x00++$", re.MULTILINE)  # fixed-size records, joined files
_STRAY = re.compile("[\udc80-\udcff]")
_STRAY_AS_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
MAX_TEXT_BYTES = 250_000_000
MAX_TEXT_LINES = 10_000_000
_PADDING = "\x00\x1a"  # fixed-size exports end in NULs, and DOS files in Ctrl-Z


@dataclass(frozen=True)
class Text:
    text: str  # lines end in "\n"
    encoding: str
    guessed: bool  # a legacy code page, which the file does not declare
    newline: str = "\n"  # how most lines ended in the file: "\n" or "\r\n"
    stray_line: int | None = None  # the first line of a UTF-8 file with other bytes, which are read as cp1252


def read_text(path: str | os.PathLike[str], encoding: str | None = None, max_bytes: int = MAX_TEXT_BYTES) -> Text:
    """Read a text file. A byte-order mark outranks `encoding`; with neither, UTF-8 is tried before a guess."""
    data = _read_bytes(path, max_bytes)
    for signature, advice in _CONTAINERS.items():
        if data.startswith(signature):
            raise InputError(f"{path} is not a text file but {advice}.")
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_TEXT_LINES:
        raise InputError(f"{path} is over the limit of {MAX_TEXT_LINES:,} lines. Split it, or leave some out.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unicode_form(data)
    used = known or ("utf-8" if is_mostly_utf8(data) else guess_code_page(data))
    forgiving = marked == "utf-8-sig" or (known is None and used == "utf-8")
    text = data.decode(used, "surrogateescape") if forgiving else _decode(data, used, path)
    text = text.lstrip("\ufeff").rstrip(_PADDING + "\r\n")
    newline = "\r\n" if 2 * text.count("\r\n") > text.count("\n") else "\n"
    text = _with_plain_line_ends(text) + "\n"
    if "\x00" in text or "\ufeff" in text:
        text = _LINE_PADDING.sub("", text)
    stray_line = None
    if stray := _STRAY.search(text):
        stray_line, text = text.count("\n", 0, stray.start()) + 1, text.translate(_STRAY_AS_WESTERN)
    if text.isspace():
        raise InputError(f"{path} is empty. Save or export it again.")
    if found := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path} is not a text file: line {line} holds binary data. Export it again as plain text.")
    return Text(text, used, guessed=known is None or stray_line is not None, newline=newline, stray_line=stray_line)


def _with_plain_line_ends(text: str) -> str:
    if "\n" not in text and "\r" not in text:
        return text.replace("\u2028", "\n").replace("\x85", "\n")
    if text.count("\n\r") == text.count("\n") == text.count("\r"):
        return text.replace("\n\r", "\n")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: str | os.PathLike[str], max_bytes: int) -> bytes:
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file in it.")
        data = bytearray()
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            while max(size, len(data)) <= max_bytes:
                if not (chunk := file.read(1 << 20)):
                    return bytes(data)
                data += chunk
        raise InputError(f"{path} is over the limit of {max_bytes / 1e6:g} MB. Check that it is the right file.")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read ({reason}). Check its name, and close it in other programs.") from None


def _unicode_form(data: bytes) -> str | None:
    head = data[:4096].rstrip(b"\x00")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _decode(data: bytes, encoding: str, path: str | os.PathLike[str]) -> str:
    try:
        if codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")) and data.endswith(b"\x00"):
            data += bytes(-len(data) % 4)  # padding need not fill a whole character
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not {encoding} text. Name the right encoding, or save the file as UTF-8.",
            "encoding",
            code="encoding",
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{path}: '{encoding}' is not a known encoding. Use a name such as utf-8, cp1252 or cp932.",
            "encoding",
            code="bad-setting",
        ) from None
