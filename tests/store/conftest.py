import shutil

import pytest

from tests.support.operating import D2, shadow_case
from tests.support.workspaces import publish
from twosettle.store import Workspace


@pytest.fixture(scope="session")
def corrected_folder(tmp_path_factory):
    """Two days, then the first day's meter corrected from 110 to 111 MW: $960 more."""
    folder = tmp_path_factory.mktemp("corrected")
    case = shadow_case(folder / "case", days=2)
    publish(case, folder / "workspace")
    publish(case, folder / "workspace", D2)
    publish(shadow_case(case, days=2, meter_mwh={0: 111}), folder / "workspace", reason="new meter")
    shutil.rmtree(case)
    return folder / "workspace"


@pytest.fixture
def workspace(corrected_folder, tmp_path):
    """A moved copy, in a folder whose name means something to SQL, globs and Hive."""
    return Workspace(shutil.copytree(corrected_folder, tmp_path / "O'Neil [2024] É" / "a=b"))
