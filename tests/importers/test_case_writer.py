import polars as pl
import pytest

from twosettle.errors import InputError
from twosettle.importers.case_writer import Case, write_case


def case(bus, **more):
    return Case({"buses": pl.DataFrame({"bus": [bus], "zone": "Z"}), **more}, {"timezone": "UTC"})


def test_an_earlier_import_is_replaced_whole_and_other_files_stay(tmp_path):
    write_case(tmp_path, case("1", contingencies=pl.DataFrame({"branch": ["L"]})))
    (tmp_path / "outages.csv").write_text("mine")
    write_case(tmp_path, case("2"))
    assert (tmp_path / "buses.csv").read_text() == "bus,zone\n2,Z\n"
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["buses.csv", "outages.csv"]


def test_an_edited_file_is_never_replaced(tmp_path):
    write_case(tmp_path, case("1"))
    (tmp_path / "market.toml").write_text("losses = false")
    with pytest.raises(InputError, match=r"market\.toml: It was edited"):
        write_case(tmp_path, case("2"))
    assert (tmp_path / "market.toml").read_text() == "losses = false"
    assert (tmp_path / "buses.csv").read_text() == "bus,zone\n1,Z\n"


@pytest.mark.parametrize("name", ["buses.csv", "units.xlsx"])
def test_a_case_made_by_hand_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        write_case(tmp_path, case("1"))
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_file_in_place_of_the_folder_is_explained(tmp_path):
    (tmp_path / "case").write_text("mine")
    with pytest.raises(InputError, match="Cannot write the case"):
        write_case(tmp_path / "case", case("1"))
