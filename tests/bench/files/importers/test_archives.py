import zipfile
from pathlib import Path

import pytest

from bench.files.importers.archives import check_unpacked
from rt_core.errors import InputError


def write_archive(method=zipfile.ZIP_DEFLATED, declared=None):
    with zipfile.ZipFile("a.zip", "w", method) as archive:
        for name in "ab":
            archive.writestr(name, bytes(5000))
            archive.getinfo(name).file_size = declared or 5000
    return Path("a.zip")


@pytest.mark.parametrize("declared", [None, 10])
def test_the_limit_is_on_the_true_size_of_all_members(declared):
    check_unpacked(write_archive(declared=declared), 10_000)
    with pytest.raises(InputError, match="limit of 9,999 bytes"):
        check_unpacked(Path("a.zip"), 9_999)


def test_an_archive_that_cannot_be_measured_is_refused():
    with pytest.raises(InputError, match="unusual compression"):
        check_unpacked(write_archive(zipfile.ZIP_BZIP2), 10_000)
    Path("cut.zip").write_bytes(write_archive().read_bytes()[:100])
    with pytest.raises(InputError, match="damaged or cut short"):
        check_unpacked(Path("cut.zip"), 10_000)
