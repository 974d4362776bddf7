"""The warnings that reading issues name their file, and leave the program's own warnings alone."""

import io
import re
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

import terminal_gym as tg

MISSPELT = "bay,duration,idd\n1,131,a\n2,190,b\n"


def read_list(file, **fields):
    return tg.read(file, problem="quay_crane", **{"cranes": 1} | fields)


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_reading_on_threads_leaves_the_programs_warnings_alone(tmp_path, suffix):
    file = tmp_path / f"vessel{suffix}"
    tg.example("quay-10-tasks").write(file)
    with warnings.catch_warnings(record=True, action="always") as caught, ThreadPoolExecutor(8) as pool:
        filters = list(warnings.filters)
        for reading in [pool.submit(tg.read, file) for _ in range(24)]:
            warnings.warn("mine", stacklevel=1)
            reading.result()
        assert warnings.filters == filters
    assert [str(warning.message) for warning in caught] == ["mine"] * 24


def test_each_threads_warning_names_its_own_file(tmp_path):
    files = [tmp_path / f"{number}.csv" for number in range(40)]
    for file in files:
        file.write_text(MISSPELT)
    with pytest.warns(UserWarning, match="did you mean id") as caught, ThreadPoolExecutor(8) as pool:
        list(pool.map(read_list, files))
    assert sorted(str(one.message).partition(": ")[0] for one in caught) == sorted(map(str, files))


def test_a_warning_about_a_second_table_names_that_file(own_folder):
    (own_folder / "tasks.csv").write_text(MISSPELT)
    (own_folder / "cranes.csv").write_text("id,bay,redy\nQC1,1,0\n")
    with pytest.warns(UserWarning, match="did you mean") as caught:
        read_list("tasks.csv", cranes="cranes.csv")
    assert [str(one.message).partition(" is ")[0] for one in caught] == [
        'tasks.csv: column "idd"',
        'cranes.csv: column "redy"',
    ]
    assert {one.filename for one in caught} == {__file__}


@pytest.mark.filterwarnings("error")
def test_an_error_stands_alone(tmp_path):
    (tmp_path / "tasks.csv").write_text("bay,duration,idd\n1,-5,a\n")
    with pytest.raises(tg.InputError, match="duration"):
        read_list(tmp_path / "tasks.csv")


def test_openpyxl_is_silent_for_us_but_still_warns_the_program(tmp_path):
    instance, file = tg.example("quay-10-tasks"), tmp_path / "vessel.xlsx"
    instance.write(file)
    with zipfile.ZipFile(io.BytesIO(file.read_bytes())) as whole, zipfile.ZipFile(file, "w") as unstyled:
        for name in whole.namelist():
            unstyled.writestr(name, re.sub(rb"<cellStyles.*</cellStyles>", b"", whole.read(name)))
    with warnings.catch_warnings(action="error"):
        assert tg.read(file) == instance
    with pytest.warns(UserWarning, match="no default style") as caught:
        openpyxl.load_workbook(file)
    assert "openpyxl" in caught[0].filename
