"""Small files that would take gigabytes are refused by a process that is not allowed that much."""

import resource
import socket
import threading
from contextlib import suppress

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import spatial_ops
from spatial_ops.formats import limits
from tests.districts import X0, Y0, YEAR, grid, rezone, warnings_of, write

MEMORY_CAP = 2_000_000_000


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))


def circle(vertices):
    turn = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    return shapely.Polygon(np.column_stack([X0 - 50 + 49 * np.cos(turn), Y0 + 49 * np.sin(turn)]))


@pytest.mark.long
def test_a_finely_drawn_unit_is_read_under_a_cap_on_memory(tmp_path):
    units, schools = grid(3, 2, [0, 5])
    units.loc[3, "geometry"] = circle(100_000)
    result = rezone("check", write(tmp_path, units, schools), preexec_fn=cap_memory, cwd=tmp_path)
    assert "6 units" in result.stdout, result.stderr


@pytest.mark.long
def test_oversized_input_is_refused_under_a_cap_on_memory(tmp_path):
    units, schools = grid(3, 2, [0, 5])
    years = [write(tmp_path, units, schools, year=str(year)) / str(year) for year in range(2001, 2007)]
    (years[0] / "district.toml").write_text("name = " + "[" * 5000 + "]" * 5000)
    (years[1] / "district.toml").write_text(".".join(["a"] * 100_000) + " = 1")
    repeated = pa.DictionaryArray.from_arrays(np.zeros(20_000, "int32"), ["x" * 500_000])
    pq.write_table(pa.table({"unit": repeated}), years[2] / "units.parquet", store_schema=False)
    assert (years[2] / "units.parquet").stat().st_size < 100_000
    (years[3] / "schools.csv").write_bytes(b"a,b\r" * 5_000_001)
    units.loc[0, "geometry"] = circle(2_400_000)
    units.to_parquet(years[4] / "units.parquet", compression=None)
    (years[5] / "units.parquet").unlink()
    (years[5] / "units.geojson").write_text('{"features": [{"geometry": {"coordinates": [' + "[1,2]," * 3_000_000)
    result = rezone("check", tmp_path, preexec_fn=cap_memory, env={"OPENBLAS_NUM_THREADS": "1"}, cwd=tmp_path)
    errors = [line for line in result.stderr.splitlines() if line.startswith("error")]
    causes = ["nested 5,000 deep", "nested 99,999 deep", "when unpacked", "5,000,001 rows", "vertices", "vertices"]
    for year, cause in zip(years, causes, strict=True):
        assert any(year.name in line and cause in line for line in errors), result.stderr
    assert result.returncode == 2


def test_brackets_and_dots_in_text_are_no_nesting():
    deep = "[." * 99
    limits.check_nesting(f"a = \"\\\"{deep}\" # {deep}\nb = '''\n{deep}'''\nc = [{'0.5, ' * 99}]", "district.toml")


@pytest.mark.parametrize("cell", ["XFD1", "XFD2", "XFD1048576", "K2"])
def test_a_stray_cell_is_announced_and_the_rest_is_read(tmp_path, cell):
    units, schools = grid(3, 2, [0, 5])
    path = write(tmp_path, units, None) / YEAR / "schools.xlsx"
    schools.to_excel(path, index=False)
    book = openpyxl.load_workbook(path)
    book.active[cell] = "x"
    book.save(path)
    problem = spatial_ops.load(tmp_path)
    assert problem.capacity.tolist() == schools["capacity"].tolist()
    assert "left out cells" in warnings_of(problem)


def test_proj_is_kept_off_the_network(tmp_path):
    """NAD27 is a datum for which PROJ fetches a grid."""
    units, schools = grid(3, 2, [0, 5])
    write(tmp_path, units.to_crs("EPSG:4267"), schools)
    with socket.create_server(("127.0.0.1", 0)) as server:
        asked = []

        def listen():
            with suppress(OSError):
                while True:
                    asked.append(server.accept()[0].close())

        threading.Thread(target=listen, daemon=True).start()
        endpoint = f"http://127.0.0.1:{server.getsockname()[1]}"
        settings = {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": endpoint,
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
        }
        assert rezone("check", tmp_path, env=settings, cwd=tmp_path).returncode == 0
    assert not asked
