"""The words of the packet and of the look-up page: rezone's, or a district's translation of them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from spatial_ops import words as own_folder
from spatial_ops.findings import Findings, did_you_mean, refusal, some
from spatial_ops.formats.files import reading
from spatial_ops.formats.text import decode
from spatial_ops.settings import SETTINGS_FILE, Settings
from spatial_ops.words.wording import BLANK

Words = dict[str, Any]
ENGLISH = "en"
LANGUAGES = (ENGLISH, "es")  # Those that come with rezone.
_FOLDER = Path(own_folder.__file__).parent
_LANGUAGE = re.compile(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})*")
_BY_NUMBER = re.compile(r"count [^|/]+(/[^|/]+)?|either [^|/]*/[^|/]*")  # The forms that have words of their own.
_OF_A_NUMBER = re.compile(r"(count|either) .*|children|,|[+,]?(\.\d)?[fg%]")


def shipped(page: str, language: str) -> Path:
    """`page` is packet or lookup. The packet's English is among the sentences of every output."""
    return _FOLDER / ("packet.toml" if (page, language) == ("packet", ENGLISH) else f"pages/{page}-{language}.toml")


def words_file(page: str, named: str | Path, folder: Path = Path()) -> Path:
    """A language that comes with rezone, or else a file in the folder."""
    return shipped(page, str(named)) if str(named) in LANGUAGES else folder / named


def read_words(page: str, path: Path | None, findings: Findings, label: str = "") -> Words:
    """What the file lacks is in English."""
    english = tomllib.loads(shipped(page, ENGLISH).read_text("utf-8"))
    if path is None:
        return english
    label = label or str(path)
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
            findings.error(label, key, "it is not of the same form as the English", _remedy(english[key]))
    findings.raise_errors()
    if missing := [key for key, words in english.items() if words and key not in own]:
        findings.warn(label, "", f"it lacks {some(missing)}", "Those are in English.")
    return english | own


def packet_words(district: Path, settings: Settings, findings: Findings) -> dict[str, Words]:
    """By language. English is always among them."""
    found: dict[str, Words] = {}
    for named in settings.packet.languages:
        if not (path := words_file("packet", named, district)).is_file():
            remedy = f'Give "es", or a file beside {SETTINGS_FILE}. `rezone words packet` writes one to translate.'
            raise refusal(SETTINGS_FILE, "[packet] words", f'there is no file "{named}"', remedy)
        words = read_words("packet", path, findings, named)
        if not _LANGUAGE.fullmatch(language := words["language"]):
            raise refusal(
                named, "language", f'"{language}" is no code of a language', 'Give one such as "es" or "pt-BR".'
            )
        if language.lower() in found:
            cause = f'[packet] words has another in the language "{language}"'
            raise refusal(named, "language", cause, "Change this line, or name only one of the two.")
        found[language.lower()] = words
    return {ENGLISH: read_words("packet", None, findings)} | found


def _is_like(words: Any, english: Any) -> bool:
    if isinstance(english, dict):
        return isinstance(words, dict) and all(isinstance(one, str) for one in words.values())
    if not isinstance(words, str) or (english and not words.strip()) or {"{", "}"} & {*BLANK.sub("", words)}:
        return False
    given, wanted = ({*BLANK.findall(text)} for text in (words, english))
    numbers = {name for name, forms in wanted if _OF_A_NUMBER.fullmatch(forms)}
    are_known = all(name in numbers and _BY_NUMBER.fullmatch(forms) for name, forms in given - wanted)
    return are_known and _shown(wanted) <= _shown(given)


def _shown(blanks: set[tuple[str, str]]) -> set[str]:
    """The values that are put in, and not only used to choose a word."""
    return {name for name, forms in blanks if not forms.startswith("either")}


def _remedy(english: Any) -> str:
    blanks = [blank[0] for blank in BLANK.finditer(english)] if isinstance(english, str) else []
    return f"Give text with {some(blanks, 12)} in it, and no other braces." if blanks else "Write it as the English is."
