"""Writes an invented district's files as a district might publish them: `python -m docs.raw_example FOLDER`.

The walk-through in your-data.md reads this folder. Each block of a 6 x 6 grid has 20 + (its number mod 7) children.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import shapely

CRS = "EPSG:32618"
SIDE = 500
COUNTY = "99001"
# Name, status, county and place (in blocks) of each school.
SCHOOLS = [
    ("Alder Elementary School", "Open", "Vale", 1.5, 1.5),
    ("Birch Elementary School", "Open", "Vale", 4.5, 1.5),
    ("Cedar Elementary School", "Open", "Vale", 1.5, 4.5),
    ("Peña Elementary School", "Open", "Vale", 4.5, 4.5),
    ("Old Mill Elementary School", "Closed", "Vale", 2.5, 2.5),
    ("West Middle School", "Open", "Vale", 0.5, 2.5),
    ("East Middle School", "Open", "Vale", 5.5, 2.5),
    ("Far Hill Elementary School", "Open", "Upland", 20.0, 20.0),
    ("Far Hill Middle School", "Open", "Upland", 21.0, 20.0),
]
# Name and corners of each zone. Alder is listed once for each band of grades, and the last is the district's outline.
ZONES = [
    ("ALDER ES", (0, 0, 3, 3)),
    ("ALDER ES", (0, 0, 3, 3)),
    ("BIRCH ES", (3, 0, 6.02, 3)),
    ("CEDER ES", (0, 3, 3, 6)),
    ("PEÑA ES", (3, 3, 6, 6)),
    ("WEST MS", (0, 0, 3, 6)),
    ("EAST MS", (3, 0, 6, 6)),
    (None, (0, 0, 6, 6)),
]
SEATS = [("Alder Elem.", 210), ("Birch Elem.", 210), ("Cedar Elem.", 210), ("West Middle", 200), ("East Middle", 200)]


def _box(*corners: float) -> shapely.Polygon:
    return shapely.box(*(np.array(corners) * SIDE + (400_000, 4_300_000) * 2))


def _geoid(number: int) -> str:
    return f"{COUNTY}0001001{number:03}"


def write_raw(folder: Path) -> None:
    (folder / "plans").mkdir(parents=True)
    cells = [(column, row) for row in range(6) for column in range(6)] + [(6, row) for row in range(6)]
    shapes = [_box(column, row, column + 1, row + 1) for column, row in cells]
    blocks = gpd.GeoDataFrame({"GEOID20": list(map(_geoid, range(43)))}, geometry=[*shapes, None], crs=CRS)
    blocks.assign(STUDENTS=[10] * 42 + [7]).to_file(folder / "ms_blocks.shp")

    rows = [("Geography", "Total")] + [(f"1000000US{_geoid(number)}", 20 + number % 7) for number in range(60)]
    pd.DataFrame(rows, columns=["GEO_ID", "STUDENTS"]).to_csv(folder / "es_counts.csv", index=False)

    schools = pd.DataFrame([school[:3] for school in SCHOOLS], columns=["FACILITY", "STATUS", "COUNTY"])
    points = [_box(x, y, x, y).centroid for *_, x, y in SCHOOLS]
    gpd.GeoDataFrame(schools, geometry=points, crs=CRS).to_crs("EPSG:4326").to_file(folder / "State_Schools.geojson")

    zones = gpd.GeoDataFrame({"SCH_NAME": [name for name, _ in ZONES]}, geometry=[_box(*box) for _, box in ZONES])
    zones.set_crs(CRS).to_file(folder / "Attendance_Areas.shp", encoding="UTF-8")
    (folder / "Attendance_Areas.cpg").unlink()

    book = openpyxl.Workbook()
    for row in [("Rated capacity, 2025",), (), ("Building", "SRC"), *SEATS, ("Total", 1030)]:
        book.active.append(row)
    book.save(folder / "capacity.xlsx")

    book = openpyxl.Workbook()
    for row in [("Block", "Goes to"), (_geoid(2), "Birch Elementary School"), (_geoid(8),)]:
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(folder / "plans" / "committee.xlsx")


if __name__ == "__main__":
    write_raw(Path(sys.argv[1]) / "2025-26")
