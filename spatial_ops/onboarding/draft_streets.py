"""The [streets] of a drafted district.toml."""

import re

import shapely

from spatial_ops.inputs.travel.street_columns import USUAL_COLUMNS
from spatial_ops.onboarding.survey import Sheet, words_of
from spatial_ops.onboarding.toml_lines import choices, line, one_of

_TITLES = r"street|road|cent(er|re)_?line|(^|_)(ruas?|calles?|edges|osm)(_|$)"
_FEWEST_LINES = 100  # Under any other title, fewer are more likely barriers or bus routes.


def is_streets(sheet: Sheet) -> bool:
    table = sheet.table
    if table.geometry is None or not (shapely.get_dimensions(table.geometry.to_numpy()) == 1).any():
        return False
    keys = list(filter(table.usual_column, USUAL_COLUMNS.values()))
    is_titled = re.search(_TITLES, words_of(sheet.title)) and not re.search("rail|barrier", words_of(sheet.title))
    return bool(is_titled) or (len(table) >= _FEWEST_LINES and len(keys) > 1)


def streets_lines(extracts: list[str], sheets: list[Sheet]) -> list[str]:
    """An OpenStreetMap extract wins, and then the layer with the most lines."""
    if extracts:
        return ["[streets]", *one_of("file", extracts)]
    layers = sorted(filter(is_streets, sheets), key=lambda sheet: -len(sheet.table))
    if not layers:
        return []
    doubt = f"or {choices(sheet.title for sheet in layers[1:])}" if layers[1:] else ""
    place = [line(key, value, doubt * (key == "file")) for key, value in layers[0].where_to_find().items()]
    columns = {key: layers[0].table.usual_column(names) for key, names in USUAL_COLUMNS.items()}
    return ["[streets]", *place, *(line(key, column) for key, column in columns.items() if column)]
