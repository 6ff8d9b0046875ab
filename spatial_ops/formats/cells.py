"""Cells of a workbook that are not what they seem, and where a sheet has them."""

import posixpath
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from spatial_ops.formats import limits


class Merged(str):
    """The text of the cell above, with which this one is merged. It is no number, which would then count twice."""


class Uncalculated(str):
    """A formula whose result was never saved."""


@dataclass
class SheetMarks:
    """Rows and columns count from 1."""

    hidden_rows: set[int] = field(default_factory=set)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # Column, first row and last row.


def sheet_marks(archive: zipfile.ZipFile, sheet: str, label: str) -> SheetMarks:
    """openpyxl tells none of this unless it holds the whole workbook in memory."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    part, asks_for_calculation = _part_of(archive, sheet)
    marks = SheetMarks()
    results: dict[tuple[int, int], str | None] = {}
    row = column = 0
    with archive.open(part) as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            tag = element.tag.rpartition("}")[2]
            if event == "start" and tag == "row":
                row = int(element.get("r", row + 1))
                column = 0
                limits.check(label, row, limits.MAX_ROWS, "rows or more")
                if element.get("hidden") in ("1", "true"):
                    marks.hidden_rows.add(row)
            elif event == "end" and tag == "c":
                column = coordinate_to_tuple(element.get("r"))[1] if element.get("r") else column + 1
                if element.find("{*}f") is not None:
                    result = element.findtext("{*}v")
                    is_empty_text = result == "" and element.get("t") == "str"
                    results[row, column] = "" if is_empty_text else result or None
            elif event == "end" and tag == "row":
                element.clear()
            elif event == "end" and tag == "mergeCell":
                left, top, _, bottom = range_boundaries(element.get("ref"))
                marks.merged.append((left, top, bottom))
    # Some programs store 0 for every formula, and leave the sums to whoever opens the file.
    are_placeholders = asks_for_calculation and set(results.values()) == {"0"}
    marks.uncalculated = {place for place, result in results.items() if result is None or are_placeholders}
    return marks


def _part_of(archive: zipfile.ZipFile, sheet: str) -> tuple[str, bool]:
    """The sheet's file within the workbook, and whether the workbook asks to be calculated when it is opened."""
    package = ElementTree.fromstring(archive.read("_rels/.rels"))
    main = next(link.attrib["Target"] for link in package if link.attrib["Type"].endswith("/officeDocument"))
    folder, name = posixpath.split(main.lstrip("/"))
    book = ElementTree.fromstring(archive.read(posixpath.join(folder, name)))
    entry = next(one for one in book.iterfind(".//{*}sheet") if one.get("name") == sheet)
    link_id = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == link_id)
    asks = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr"))
    return posixpath.normpath(posixpath.join(folder, target)).lstrip("/"), asks
