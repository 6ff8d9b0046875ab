"""Bytes to text, and cells to text."""

import codecs
import math
import re
import unicodedata

import numpy as np
from charset_normalizer import from_bytes

from spatial_ops.findings import Findings, InputError, refusal, some

FOOTNOTE_MARKS = "*†‡§⁰¹²³⁴⁵⁶⁷⁸⁹"
_MARKED = ["utf_16", "utf_32"]  # The library takes these only after a byte order mark.
_UNMARKED = ["utf_16_le", "utf_16_be"]
_LATIN_PAIR = re.compile(r"[\t-\xff]{2}")
_ASCII = re.compile(r"[\0-\x7f]+")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a")) | {0xA0: " ", 0x202F: " "}
_WAY_OUT = "Save it as UTF-8, or name its code page in [input] encoding."
_FORCED_TEXT = re.compile(r'="(.*)"')  # How Excel is made to keep leading zeros in a CSV.


def unicode_codec(data: bytes) -> str | None:
    """The form of Unicode that the bytes are in, if any, with its byte order.

    The library is offered no code page, and may reject no text as unlikely: on a short table it does both wrongly.
    """
    is_wide = b"\0" in data.rstrip(b"\0")
    forms = [*_MARKED, *(_UNMARKED if is_wide else ["utf_8"])]
    for match in from_bytes(data, cp_isolation=forms, threshold=math.inf, preemptive_behaviour=False):
        if match.encoding in _MARKED:
            return match.encoding + ("_le" if data.startswith(codecs.BOM_LE) else "_be")
        # Nearly any bytes pass for UTF-16, but every file that we read has some Latin letters or digits.
        if not is_wide or _LATIN_PAIR.search(str(match)):
            return match.encoding
    return None


def decode(data: bytes, label: str, encoding: str | None, findings: Findings) -> str:
    """Text with plain newlines. `encoding` applies only where the bytes are not Unicode."""
    codec = unicode_codec(data)
    text = data.decode(codec) if codec else _in_code_page(data, label, encoding, findings)
    if "\0" in text.rstrip("\0"):
        raise _no_text(label)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    text = re.sub(r"\r+\n", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
    return text.replace("\r", "\n")


def _in_code_page(data: bytes, label: str, encoding: str | None, findings: Findings) -> str:
    if b"\0" in data.rstrip(b"\0"):
        raise _no_text(label)
    place = _first_line_not_utf8(data)
    if data.startswith(codecs.BOM_UTF8):
        raise refusal(label, place, "it is marked as UTF-8, and this line is not", "Save it again, as UTF-8.")
    try:
        text = data.decode(encoding or "cp1252")
    except (UnicodeDecodeError, LookupError):
        cause = f"it cannot be read as {encoding or 'UTF-8 or Windows-1252'} text"
        raise refusal(label, place, cause, _WAY_OUT) from None
    if not encoding:
        cause = f"it is not UTF-8, and was read as Windows-1252, which gives {_letters_beyond_ascii(text)}"
        findings.warn(label, place, cause, _WAY_OUT)
    return text


def _letters_beyond_ascii(text: str) -> str:
    """They show whether the code page is right. Whole words could be a student's name."""
    return some((f'"{letter}"' for letter in sorted(set(_ASCII.sub("", text)))), 12)


def _first_line_not_utf8(data: bytes) -> str:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        number = data.count(b"\n", 0, error.start) + 1
        return f"line {number}"
    return ""


def _no_text(label: str) -> InputError:
    return refusal(label, "", "it is not a text file, or is damaged", "Save it again, as UTF-8.")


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
