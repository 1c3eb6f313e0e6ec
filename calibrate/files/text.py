"""Reading a file's bytes and decoding them, in the encodings that Windows and spreadsheets use."""

import codecs
import re
import unicodedata
from pathlib import Path

from calibrate.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MIXED = "utf-8 and cp1252"
_NOT_UTF8 = re.compile(r"[\udc80-\udcff]")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{problem}; check the path", file=path)
        if path.stat().st_size > max_bytes:
            raise InputError(f"is larger than the limit of {max_bytes // 10**6} MB; split it", file=path)
        return path.read_bytes()
    except OSError as error:
        cure = "close it in other programs and check the path"
        raise InputError(f"cannot be read ({error.strerror}); {cure}", file=path) from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode bytes to text with Unix line ends and composed (NFC) accents.

    A byte-order mark decides the encoding. Else `encoding` does, or UTF-16, UTF-8 and Windows-1252 are tried.
    """
    marked = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    for candidate in marked or ([encoding] if encoding else _unmarked(data)):
        try:
            text = _mostly_utf8(data) if candidate == _MIXED else data.decode(candidate)
        except UnicodeError:
            continue
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding '{candidate}'; try utf-8 or cp1252") from None
        if "\0" not in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))
    raise InputError("is not text in an encoding that can be recognised; save it as UTF-8")


def _unmarked(data: bytes) -> list[str]:
    head = data[:4000]
    if head.count(0) > len(head) // 4:
        return ["utf-16-le" if head[1::2].count(0) >= head[::2].count(0) else "utf-16-be"]
    return ["utf-8", _MIXED, "cp1252"]


def _mostly_utf8(data: bytes) -> str:
    text, invalid = _NOT_UTF8.subn("", marked := data.decode("utf-8", "surrogateescape"))
    if invalid > len(text) - len(text.encode("ascii", "ignore")):
        raise UnicodeError
    return _NOT_UTF8.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252"), marked)
