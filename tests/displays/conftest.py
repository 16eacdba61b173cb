import pytest

from tests.displays.desk import Desk


@pytest.fixture(scope="package")
def desk(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("desk"), 960, 540)
    yield desk
    desk.close()
