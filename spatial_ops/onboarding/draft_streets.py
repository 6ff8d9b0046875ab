"""The [streets] of a drafted district.toml."""

import re

import shapely

from spatial_ops.findings import Findings
from spatial_ops.formats.guesses import called
from spatial_ops.inputs.travel.street_classes import certain_class, class_texts, likely_class
from spatial_ops.inputs.travel.street_columns import speed_unit
from spatial_ops.inputs.travel.street_layer import StreetLayer, schema_of
from spatial_ops.onboarding.survey import Sheet, words_of
from spatial_ops.onboarding.toml_lines import as_toml, blank, choices, comment, line, one_of
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import Streets
from spatial_ops.streets.classes import USUAL, is_open_to_all, users_of
from spatial_ops.streets.schemas import usual

_TITLES = r"street|road|cent(er|re)_?line|(^|_)(ruas?|calles?|edges|osm|segments?)(_|$)"
_FEWEST_LINES = 100  # Under any other title, fewer are more likely barriers or bus routes.
_MOST_CLASSES = 60


def is_streets(sheet: Sheet) -> bool:
    table = sheet.table
    if table.geometry is None or not (shapely.get_dimensions(table.geometry.to_numpy()) == 1).any():
        return False
    is_titled = re.search(_TITLES, words_of(sheet.title)) and not re.search("rail|barrier", words_of(sheet.title))
    if is_titled or len(table) < _FEWEST_LINES:
        return bool(is_titled)
    known = [called(table, usual.COLUMNS[key]) for key in ("class", "speed", "one_way")]
    with Findings().collecting():
        known.append(_layer(sheet).name_columns)
    return sum(map(bool, known)) > 1 or schema_of(table).is_certain


def _layer(sheet: Sheet) -> StreetLayer:
    return StreetLayer(sheet.table, schema_of(sheet.table), Streets.model_validate({}), Findings())


def streets_lines(extracts: list[str], sheets: list[Sheet]) -> list[str]:
    """An OpenStreetMap extract wins, and then the layer with the most lines."""
    if extracts:
        return ["[streets]", *one_of("file", extracts)]
    layers = sorted(filter(is_streets, sheets), key=lambda sheet: -len(sheet.table))
    if not layers:
        return []
    doubt = f"or {choices(sheet.title for sheet in layers[1:])}" if layers[1:] else ""
    lines = [line(key, value, doubt * (key == "file")) for key, value in layers[0].where_to_find().items()]
    layer = _layer(layers[0])
    if layer.schema.is_certain:
        lines.append(comment(f"It is read as {layer.schema.title}."))
    if not layer.schema.has_tags:
        with Findings().collecting():  # `check` then asks which column is meant.
            lines += [*_column_lines(layer), *_speed_lines(layer), *_status_lines(layer), *_class_lines(layer)]
    return ["[streets]", *lines]


def _column_lines(layer: StreetLayer) -> list[str]:
    names = layer.name_columns
    columns = {"name": names if len(names) > 1 else "".join(names)} | {key: layer.column(key) for key in usual.COLUMNS}
    if not (columns["from_level"] and columns["to_level"]):
        del columns["from_level"], columns["to_level"]
    lines = [line(key, column) for key, column in columns.items() if column]
    if not columns["class"]:
        lines.append(blank("class", f"which tells a freeway from a path? It has {choices(layer.table.columns)}"))
    return lines


def _speed_lines(layer: StreetLayer) -> list[str]:
    shapes = layer.table.geometry
    if shapes.crs is None:
        return []
    unit = speed_unit(layer, reprojected(shapes.dropna()[:1], DEGREES).total_bounds[:2])
    return [line("speed_unit", unit.name, 'the file does not say. It is "mph" or "km/h"')] if unit.is_guess else []


def _status_lines(layer: StreetLayer) -> list[str]:
    if not (column := layer.column("status")):
        return []
    built = {text: usual.is_built(text, column) for text in layer.values("status").value_counts().index}
    unbuilt = [text for text in built if built[text] is False]
    doubt = f"these are left out, and {choices(text for text in built if text not in unbuilt)} kept"
    return [] if all(built.values()) else [line("unbuilt", unbuilt, doubt)]


def _class_lines(layer: StreetLayer) -> list[str]:
    """A value that is not understood is left as a comment, so that `check` goes on asking."""
    found = class_texts(layer).value_counts()[:_MOST_CLASSES]
    lines = []
    for text in (text for text in found.index if not certain_class(layer, text)):
        if name := likely_class(layer, text):
            about = f"{users_of(name)} ({found[text]:,} lines)"
            is_doubtful = not is_open_to_all(name) or usual.may_be_a_freeway(text)
            lines.append(
                line(as_toml(text), name, about) if is_doubtful else f"{line(as_toml(text), name)}  {comment(about)}"
            )
        else:
            lines.append(blank(as_toml(text), f"what is this class ({found[text]:,} lines)?", USUAL))
    return ["", "[streets.classes]  # docs/streets.md lists the classes.", *lines] if lines else []
