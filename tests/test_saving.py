import os
import stat

import pytest

from assets.storage.store import Store
from spatial_ops.saving import save


def test_a_link_stays_and_its_file_keeps_its_permissions(tmp_path):
    real = tmp_path / "shared/plan.csv"
    save(real, b"old")
    real.chmod(0o640)
    (tmp_path / "plan.csv").symlink_to("shared/plan.csv")
    save(tmp_path / "plan.csv", b"new")
    assert (tmp_path / "plan.csv").is_symlink()
    assert (real.read_bytes(), stat.S_IMODE(real.stat().st_mode)) == (b"new", 0o640)


def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    save(tmp_path / "pipe", b"new")
    assert os.read(reader, 9) == b"new"
    os.close(reader)


def test_a_fault_names_the_users_file(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError) as raised:
        save(tmp_path / "file/plan.csv", b"new")
    assert raised.value.filename == str(tmp_path / "file/plan.csv")


def test_a_link_in_the_output_folder_leads_no_write_outside_it(tmp_path):
    store = Store(tmp_path / "out")
    report = store.report_path("2025-26")
    report.parent.mkdir(parents=True)
    published = tmp_path / "published.html"
    published.write_bytes(b"old")
    published.chmod(0o600)
    report.symlink_to(published)
    store.save(report, b"new")
    assert (published.read_bytes(), report.read_bytes()) == (b"old", b"new")
    assert stat.S_IMODE(report.stat().st_mode) == 0o600
