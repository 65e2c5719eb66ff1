import pytest
from serving import serving


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="session")
def server(folder):
    with serving(TMPDIR=str(folder)) as running:
        yield running
