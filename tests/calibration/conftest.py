import pytest

from tests.calibration import cameras


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def bracket(tmp_path_factory):
    """Eight PNGs of `cameras.room()`, two stops apart, with EXIF. Leave them as they are."""
    return cameras.save_bracket(tmp_path_factory.mktemp("bracket"), cameras.room())
