"""The [addresses] of a drafted district.toml."""

import re

from spatial_ops.findings import Findings
from spatial_ops.formats.guesses import called
from spatial_ops.inputs.addresses.columns import AddressColumns
from spatial_ops.onboarding.draft_schools import coordinate_columns, is_students
from spatial_ops.onboarding.survey import Sheet, named_like, words_of
from spatial_ops.onboarding.toml_lines import choices, line
from spatial_ops.settings import Addresses

_TITLES = r"addr|(^|_)(nad|ssap|enderecos?|direcciones)(_|$)|site_?structure"
_OF_PEOPLE = r"stud|pupil|child|enrol|grade|birth|(^|_)dob(_|$)|(first|last|sur)_?name|parent|guardian|alun"
_PUBLIC = "every one goes into the look-up page. Is this the public list, and not students' homes?"


def _columns(sheet: Sheet) -> AddressColumns:
    return AddressColumns(sheet.table, Addresses(), Findings())


def is_addresses(sheet: Sheet) -> bool:
    """Points need a title or a standard's columns to say so, since schools and students have addresses too."""
    columns = _columns(sheet)
    if not columns.are_lines:
        has_places = sheet.table.geometry is not None or len(coordinate_columns(sheet)) == 2
        is_said = re.search(_TITLES, words_of(sheet.title)) or called(sheet.table, "addnumber hash")
        is_of_people = is_students(sheet) or named_like((_OF_PEOPLE,), [sheet.title, *sheet.table.columns])
        if is_of_people or not (has_places and is_said):
            return False
    with Findings().collecting():
        columns.check()
        return True
    return False


def addresses_lines(sheets: list[Sheet]) -> list[str]:
    """Points win over ranges, and then the file with the most rows."""
    found = sorted(filter(is_addresses, sheets), key=lambda sheet: (_columns(sheet).are_lines, -len(sheet.table)))
    if not found:
        return []
    sheet = found[0]
    columns = _columns(sheet)
    doubts = [] if columns.are_lines else [_PUBLIC]
    doubts += [f"or {choices(other.title for other in found[1:])}"] if found[1:] else []
    lines = [line(key, value, " ".join(doubts) * (key == "file")) for key, value in sheet.where_to_find().items()]
    if sheet.table.geometry is None:
        lines += [line(key, column) for key, column in coordinate_columns(sheet).items()]
    for key in columns.keys:
        with Findings().collecting():  # `check` then asks which column is meant.
            if names := columns.of(key):
                lines.append(line(key, names if len(names) > 1 else names[0]))
    return ["[addresses]", *lines]
