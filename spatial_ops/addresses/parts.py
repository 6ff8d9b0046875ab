"""An address that a file holds in one column, taken apart. What a parent types is matched in the page's script."""

import re
from typing import NamedTuple

from spatial_ops.addresses.vocabulary import (
    COMMON_TYPES,
    COUNTRIES,
    DIRECTIONS,
    FLAT,
    PARTS_OF_A_HOUSE,
    ROUTES,
    STATES,
    TYPES,
)

SLOT = "#"
_GRID = r"[NSEW]\d+ ?(?=[NSEW]\d)|\d+(?=[NSEW]\d)"  # As in W148 N9720, or 27W130.
_FRACTION = r" ?[1-3]/[2-4]\b| ?[½¼¾]|\.5\b"
_NUMBER = rf"(?:{_GRID}|\d+[A-Z]?[-/])?[A-Z]?\d{{1,9}}(?:{_FRACTION}|-?[A-Z]\b)?"
_NUMBER_FIRST = re.compile(rf"({_NUMBER})(?:\.0+)?,? +(?=.*[^\W\d])([^,]+)(?:,(.*))?", re.IGNORECASE)
_NUMBER_LAST = re.compile(rf"([^\W\d][^,]*?|\d+\S* [^,]+?),? +({_NUMBER})(?:(?:,| -)(.*))?", re.IGNORECASE)
_COUNTED = re.compile(rf"(.*?)0*(\d{{1,9}})((?:{_FRACTION})?\D*)")
_FLAT = re.compile(FLAT, re.IGNORECASE)
_COUNTRY = re.compile(rf"[ ,]+(?:{'|'.join(COUNTRIES)})$", re.IGNORECASE)
_POSTCODE = re.compile(r"[ ,]+(\d{5}(?:-\d{3,4})?|[A-Z]\d[A-Z] ?\d[A-Z]\d)$", re.IGNORECASE)
_STATE = re.compile(rf"[ ,]+({'|'.join([*STATES, *STATES.values()])})$", re.IGNORECASE)
_BEFORE_A_ROUTES_NUMBER = {*ROUTES, "road", "rd", "highway", "hwy", "route", "rte", "rt", "us", "fm"}


class Number(NamedTuple):
    """85-250 is 250 in the form "85-#", so that it can lie in a range."""

    value: int
    form: str


class Address(NamedTuple):
    number: str = ""
    street: str = ""
    flat: str = ""
    town: str = ""
    state: str = ""
    postcode: str = ""


def number_in(text: str) -> Number | None:
    plain = re.sub(r"\.0+$", "", text.replace(SLOT, "").strip())
    if not (found := _COUNTED.fullmatch(plain)):
        return None
    before = plain[: found.start(2)] if found[1] else ""  # 85-05 keeps its zero.
    return Number(int(found[2]), before + SLOT + found[3])


def without_flats(text: str) -> tuple[str, str]:
    """The rest, and the flats as they are written."""
    flats = [found[0] for found in _FLAT.finditer(text)]
    words = _FLAT.sub(" ", text).split() if flats else text.split()
    if len(words) > 2 and words[-1].lower() in PARTS_OF_A_HOUSE and _is_type(words[-2]):
        flats.append(f"#{words.pop()[0]}")
    return re.sub(r" ?,[ ,]*", ", ", " ".join(words)).strip(" ,"), " ".join(flats)


def address_in(text: str, town: str = "") -> Address:
    """With no street where it cannot be read. `town` is the one in a column of its own."""
    rest, flat = without_flats(text)
    rest, postcode, state = _without_region(rest)
    if town and (found := re.fullmatch(rf"(\S+ .+?),? {re.escape(town)}", rest, re.IGNORECASE)):
        rest = found[1] if _is_type(found[1].split()[-1]) or state or "," in rest else rest
    if found := _NUMBER_FIRST.fullmatch(rest):
        number, street, after = found.groups("")
        if state and not (after or town):
            street, after = _split_from_town(street)
    elif (found := _NUMBER_LAST.fullmatch(rest)) and found[1].split()[-1].lower() not in _BEFORE_A_ROUTES_NUMBER:
        street, number, after = found.groups("")
    else:
        return Address()
    return Address(number, street.strip(), flat, town or after.split(",")[-1].strip(), state, postcode)


def _is_type(word: str) -> bool:
    return word.lower().strip(".,") in COMMON_TYPES


def _without_region(text: str) -> tuple[str, str, str]:
    """Ct, Ne and Washington may end a street. So a state must come after a comma, or before a postcode."""
    text = _COUNTRY.sub("", text) if text.count(" ") > 3 else text
    postcode = state = ""
    if (found := _POSTCODE.search(text)) and " " in text[: found.start()]:
        text, postcode = text[: found.start()], found[1]
    if found := _STATE.search(text):
        before, word = text[: found.start()], found[1].lower()
        is_after_a_town = "," in before or any(one.lower() in TYPES for one in before.split()[2:-1])
        is_a_code = word in STATES and word not in DIRECTIONS and (found[0].startswith(",") or word not in TYPES)
        is_set_off = bool(postcode) or "," in text
        if is_set_off and (is_after_a_town or is_a_code):
            text, state = before, found[1]
    return text, postcode, state


def _split_from_town(text: str) -> tuple[str, str]:
    """With no comma, the street ends at its type, or at a direction or a number just after it."""
    words = text.split()
    plain = [word.lower().strip(".") for word in words]
    first = 2 if plain[0] in DIRECTIONS and len(words) > 3 else 1
    typed = [place for place in range(first, len(words)) if plain[place] in TYPES]
    common = [place for place in typed if plain[place] in COMMON_TYPES]
    last_of_a_run = [place for place in typed if place + 1 not in typed]
    end = next(iter(common or last_of_a_run), len(words)) + 1
    if end < len(words) and (words[end].isdigit() or (len(words[end]) <= 2 and plain[end] in DIRECTIONS)):
        end += 1
    return " ".join(words[:end]), " ".join(words[end:])
