"""Each line's class, and whether it is built."""

import pandas as pd

from spatial_ops.arrays import Flags
from spatial_ops.findings import did_you_mean, refusal, some
from spatial_ops.formats.guesses import called
from spatial_ops.inputs.travel.street_layer import StreetLayer
from spatial_ops.settings import SETTINGS_FILE
from spatial_ops.streets.classes import CLASSES, NO_STREET, USUAL, is_open_to_all, users_of
from spatial_ops.streets.schemas import usual

_NO_DATE_YEAR = 1970  # Programs write 1899 or 1970 for a blank.
_SAY_WHAT = "Say what each is in [streets] classes."


def class_texts(layer: StreetLayer) -> pd.Series:
    column = layer.column("class")
    return layer.texts(column, "class") if column else layer.values("class")


def _is_schemas_column(layer: StreetLayer) -> bool:
    own = called(layer.table, layer.schema.columns.get("class", ""))
    return (layer.column("class") or "").casefold() in map(str.casefold, own)


def certain_class(layer: StreetLayer, text: str) -> str | None:
    """What the settings, or the layer's schema, say that a value is."""
    if text in layer.source.classes:
        return layer.source.classes[text]
    if layer.schema.is_certain and _is_schemas_column(layer):
        return layer.schema.class_called(text)
    return text if text in CLASSES and text != "road" else None


def likely_class(layer: StreetLayer, text: str) -> str | None:
    own = layer.schema.class_called(text) if _is_schemas_column(layer) else None
    return own or usual.class_called(text)


def classes_of(layer: StreetLayer) -> pd.Series:
    for name in layer.source.classes.values():
        if name not in (*CLASSES, NO_STREET):
            remedy = f"{did_you_mean(name, CLASSES)}The classes are {some([*CLASSES, NO_STREET], 30)}."
            raise refusal(SETTINGS_FILE, "[streets] classes", f'there is no class "{name}"', remedy)
    texts = class_texts(layer)
    certain = {text: certain_class(layer, text) for text in texts.dropna().unique()}
    likely = {text: likely_class(layer, text) for text in certain if not certain[text]}
    _report(layer, texts, likely)
    classes = texts.map(certain | {text: name or USUAL for text, name in likely.items()}).astype("str")
    is_of_other_things = layer.schema.has_tags and _is_schemas_column(layer)  # Rivers and rails have no `highway`.
    return classes.fillna(NO_STREET if is_of_other_things else USUAL)


def _report(layer: StreetLayer, texts: pd.Series, likely: dict[str, str | None]) -> None:
    unknown = [text for text, name in likely.items() if not name]
    layer.warn_of("class", texts[texts.isin(unknown)], "is not understood", f"They are taken as {USUAL}. {_SAY_WHAT}")
    shut = {text: users_of(name) for text, name in likely.items() if name and not is_open_to_all(name)}
    for users in sorted(set(shut.values())):
        fault = "is left out" if users == users_of(NO_STREET) else f"is taken to be for {users}"
        layer.warn_of("class", texts[texts.map(shut) == users], fault, _SAY_WHAT)
    doubtful = [text for text in likely if text not in shut and usual.may_be_a_freeway(text)]
    layer.warn_of("class", texts[texts.isin(doubtful)], "is open to walkers, but may be a freeway", _SAY_WHAT)


def are_unbuilt(layer: StreetLayer) -> Flags:
    texts = layer.values("status")
    if (stated := layer.source.unbuilt) is not None:
        is_unbuilt = texts.str.casefold().isin([text.casefold() for text in stated])
    else:
        column = layer.column("status") or ""
        built = {text: usual.is_built(text, column) for text in texts.dropna().unique()}
        is_unbuilt = texts.isin([text for text in built if built[text] is False])
        remedy = "List the values of streets that are not there in [streets] unbuilt."
        layer.warn_of("status", texts[is_unbuilt], "is left out as not built", remedy)
        layer.warn_of(
            "status", texts[texts.isin([text for text in built if built[text] is None])], "is taken as built", remedy
        )
    return is_unbuilt.to_numpy() | _are_out_of_date(layer)


def _are_out_of_date(layer: StreetLayer) -> Flags:
    """NENA dates a line that is yet to open, or has been retired."""
    found = pd.Series(False, range(len(layer.table)))
    if (year := layer.table.year) is None:
        return found.to_numpy()
    for names, is_out in (("effective", lambda years: years > year + 1), ("expire", lambda years: years < year)):
        for column in called(layer.table, names):
            years = pd.to_datetime(layer.texts(column), errors="coerce", utc=True, format="mixed").dt.year
            own = is_out(years) & (years > _NO_DATE_YEAR)
            if own.any():
                place = layer.table.place(column, own.index[own])
                layer.findings.warn(layer.table.label, place, "these lines are not in use this year, and are left out")
            found |= own
    return found.to_numpy()
