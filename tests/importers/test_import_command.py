from pathlib import Path

import pytest

from tests.support.workspaces import invoke

NETWORK = Path(__file__).with_name("three_bus.m")


def test_an_import_says_how_to_run_it(tmp_path):
    result = invoke("import", "matpower", NETWORK, "--to", tmp_path, "--day", "2024-07-10")
    assert result.exit_code == 0
    assert f'twosettle run "{tmp_path}" --day 2024-07-10' in result.stdout
    assert (tmp_path / "units.csv").is_file()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["matpower"], "Name the file"),
        (["matpower", NETWORK], "--day"),
        (["matpower", "absent.m", "--day", "2024-07-10"], "Cannot read absent.m"),
        (["pglib-uc", NETWORK, "--days", "2"], "Leave out --days"),
        (["rts-gmlc", "--load-shape", "shape.csv"], "is for matpower"),
    ],
)
def test_bad_usage_exits_2(tmp_path, words, message):
    result = invoke("import", *words, "--to", tmp_path)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr
