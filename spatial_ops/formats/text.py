"""Bytes to text, and cells to text."""

import codecs
import math
import re
import unicodedata

import numpy as np

from spatial_ops.findings import Findings, refusal

FOOTNOTE_MARKS = "*†‡§⁰¹²³⁴⁵⁶⁷⁸⁹"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a")) | {0xA0: " ", 0x202F: " "}
# How other scripts, and UTF-8, look when they are read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\0-\x7f\xa0]{4}|[ÂÃ][^\0-\x7f\xc0-\xff]")
_FORCED_TEXT = re.compile(r'="(.*)"')  # How Excel is made to keep leading zeros in a CSV.


def decode(data: bytes, label: str, encoding: str | None, findings: Findings) -> str:
    """Text with plain newlines. `encoding` applies only where the bytes are not Unicode."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        remedy = "Save it as UTF-8, or name its code page in [input] encoding."
        try:
            text = data.decode(marked or encoding or "cp1252")
        except (UnicodeDecodeError, LookupError):
            cause = f"it cannot be read as {marked or encoding or 'UTF-8 or Windows-1252'} text"
            raise refusal(label, f"line {line}", cause, remedy) from None
        if not encoding and (garbled := _NOT_WESTERN.search(text)):
            line = text.count("\n", 0, garbled.start()) + 1
            raise refusal(label, f"line {line}", "it is in an unknown code page, or in a mix of two", remedy) from None
        if not encoding:
            findings.warn(label, f"line {line}", "it is not UTF-8, and was read as Windows-1252", remedy)
    if "\0" in text.rstrip("\0"):
        raise refusal(label, "", "it is not a text file", "Save it again, as UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    text = re.sub(r"\r+\n", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
    return text.replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    even = data[:400:2].count(0)
    odd = data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def cell_text(value: object) -> str | None:
    """A cell as trimmed text, or None if it is blank. The number 460.0 is "460"; the text "13.10" is as it is."""
    if value is None:
        return None
    if isinstance(value, float):
        return None if math.isnan(value) else str(int(value)) if value.is_integer() else _decimal(value)
    text = str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = text.strip()
    forced = text.startswith("=") and _FORCED_TEXT.fullmatch(text)
    return (forced[1] if forced else text) or None


def _decimal(value: float) -> str:
    """A number that was once stored in single precision, as 10.1 is in 10.100000381469727, is written as it was."""
    text = repr(float(value))
    if len(text) > 12 and abs(value) < 1e30 and math.isclose(float(np.float32(value)), value, rel_tol=1e-14):
        return str(np.float32(value))
    return text


def whole_form(text: str) -> str:
    """460.0 as 460."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def loose(text: str) -> str:
    """An id without what a spreadsheet adds or takes, a footnote's mark, or the prefix of a US census table."""
    plain = " ".join((text.casefold().removeprefix("'").rstrip(FOOTNOTE_MARKS) or text).split())
    return re.sub(r"^0+(?=\d+$)", "", whole_form(re.sub(r"^\d{7}us(?=\d+$)", "", plain)))


def fold(name: object) -> str:
    """For matching headers and level names: without letter case, and with spaces as underscores."""
    return re.sub(r"[\s_]+", "_", (cell_text(name) or "").casefold())
