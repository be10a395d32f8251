"""Text and numbers as other programs write them."""

import codecs
import math
import re
from pathlib import Path

from asktell.core.errors import InvalidValue

LEGACY = "asktell.legacy"  # An error handler that reads what is not UTF-8 as Windows-1252.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}

# Fortran writes D or Q for E, a blank for the exponent's plus, and no letter before a three-digit exponent.
NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d++(?:\.\d*+)?|\.\d++))"
    r"(?:[edq](?P<exponent>[-+]?\d++| \d\d\b)|(?P<bare>[-+]\d{3}(?![\d.])))?",
    re.ASCII | re.IGNORECASE,
)
_CODE = re.compile(r"0\d+|\d{17,}", re.ASCII)  # A float would lose its leading zeros or last digits.
_NAME_LIKE = re.compile(r"\d+[edq]\d+", re.ASCII | re.IGNORECASE)
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.ASCII | re.IGNORECASE)


def read_at_most(path: Path, max_bytes: int) -> bytes:
    """A file that the user names. It may be a pipe, so its size is not asked but found out."""
    try:
        with open(path, "rb") as file:
            data = b"" if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
            if max(len(data), path.stat().st_size) <= max_bytes:
                return data
    except OSError as error:
        raise InvalidValue(f"Cannot read {path}: {error.strerror}.") from None
    raise InvalidValue(f"{path} is larger than {max_bytes >> 20} MiB, which is the limit for such a file.")


def detect_encoding(head: bytes) -> str:
    """The Unicode encoding of a file that begins with `head`; UTF-8 stands for every 8-bit encoding."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode any bytes, with plain line ends. What is not UTF-8 is taken for Windows-1252."""
    encoding = encoding or detect_encoding(data)
    text = data.decode(encoding, LEGACY if encoding == "utf-8" else "replace").removeprefix("\ufeff")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(LEGACY, _as_legacy)


def parse_number(text: str) -> float | None:
    """The number that the whole of `text` spells, or None."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    match = NUMBER.fullmatch(text)
    if match is None or (match["bare"] and "." not in text):
        return None
    return float(f"{match['digits']}e{(match['exponent'] or match['bare'] or '0').strip()}")


def may_be_thousands(text: str, mark: str) -> bool:
    """Whether `mark` in a number such as 1,234 could group thousands as well as begin decimals."""
    return (
        re.fullmatch(rf"[-+\N{{MINUS SIGN}}]?[1-9]\d{{0,2}}{re.escape(mark)}\d{{3}}", text.strip())
        is not None
    )


def lone_number(text: str) -> float | None:
    """The finite number in a text that stands alone, so that a comma in it can only be a decimal mark."""
    text = text.strip().rstrip(",;")
    number = parse_number(text if may_be_thousands(text, ",") else text.replace(",", "."))
    return number if number is not None and math.isfinite(number) else None


def may_be_a_name(text: str) -> bool:
    """Whether a text such as 3D1 or 1E5 spells a number, but may as well name something."""
    return _NAME_LIKE.fullmatch(text.strip()) is not None


def number_or_text(text: str) -> float | str:
    """An output as a number if it is one. A code such as 007 stays text."""
    number = None if _CODE.fullmatch(text.strip()) else lone_number(text)
    return text if number is None else number
