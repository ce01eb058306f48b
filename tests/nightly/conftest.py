import pytest

from tests.nightly.site import Site


@pytest.fixture
def site(tmp_path, twinstock):
    """An empty inbox, and no workspace yet."""
    return Site(tmp_path, twinstock)


@pytest.fixture(scope="session")
def first_night(tmp_path_factory, twinstock):
    site = Site(tmp_path_factory.mktemp("first_night"), twinstock)
    site.deliver("history.csv", site.days(0, 60))
    site.night()
    return site


@pytest.fixture
def running(first_night, tmp_path):
    """A site that has had one night, on history.csv with days 0 to 59."""
    return first_night.copy(tmp_path / "site")
