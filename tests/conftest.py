import os
from pathlib import Path

import pytest
from helpers import Project, Server
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("SUNWIND_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("SUNWIND_TEST_DATA", "/nonexistent"))
    if not (folder / "data").is_dir():
        pytest.skip("SUNWIND_TEST_DATA does not name the folder with the real data")
    return folder.resolve()


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture
def server(tmp_path):
    """Serves ``tmp_path`` on loopback."""
    with Server(tmp_path) as running:
        yield running


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Makes small test data span many Dask blocks."""
    monkeypatch.setattr("sunwind.model.arrays.SLAB_VALUES", 150)
