"""The page's words: its own, or a district's translation of them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from spatial_ops.findings import Findings, did_you_mean, refusal, some
from spatial_ops.formats.files import reading
from spatial_ops.formats.text import decode

ENGLISH = Path(__file__).with_name("words.toml")


def read_words(path: Path | None, findings: Findings) -> dict[str, Any]:
    english = tomllib.loads(ENGLISH.read_text("utf-8"))
    if path is None:
        return english
    label = str(path)
    with reading(label):
        text = decode(path.read_bytes(), label, None, findings)
    try:
        own = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise refusal(label, "", f"it is not valid TOML: {error}", "Text needs straight quotes.") from None
    for key, words in own.items():
        if key not in english:
            findings.error(label, key, "the page has no such words", f"{did_you_mean(key, english)}Or remove the line.")
        elif not _is_like(words, english[key]):
            blanks = some(f"{{{name}}}" for name in sorted(_blanks(english[key])))
            remedy = f"Give text with {blanks} in it, and no other braces." if blanks else "Write it as the English is."
            findings.error(label, key, "it is not of the same form as the English", remedy)
    findings.raise_errors()
    if missing := [key for key in english if key not in own]:
        findings.warn(label, "", f"it lacks {some(missing)}", "Those are in English.")
    return english | own


def _blanks(words: Any) -> set[str]:
    return set(re.findall(r"\{(\w*)\}", words)) if isinstance(words, str) else set()


def _is_like(words: Any, english: Any) -> bool:
    if isinstance(english, dict):
        return isinstance(words, dict) and all(isinstance(one, str) for one in words.values())
    return isinstance(words, str) and _blanks(words) == _blanks(english)
