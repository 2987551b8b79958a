import shutil

import pytest

from orchestration.feeds.importing import import_paths
from sql.store import Store
from tests.ingest.files import as_bytes
from tests.ingest.servers import fake_publishers


@pytest.fixture(scope="session")
def empty_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("empty")
    with Store(home).write():
        return home


@pytest.fixture
def store(empty_home, tmp_path, monkeypatch, store_kept_open):
    shutil.copytree(empty_home, tmp_path / "home")
    monkeypatch.setenv("MIBEL_HOME", str(tmp_path / "home"))
    yield Store(tmp_path / "home")
    shutil.rmtree(tmp_path / "home")  # even an empty store takes megabytes


@pytest.fixture
def at(monkeypatch):
    """Sets the clock, on Madrid's time."""
    monkeypatch.setenv("MIBEL_NOW", "2026-06-01T10:00")
    return lambda time: monkeypatch.setenv("MIBEL_NOW", time)


@pytest.fixture
def publishers(monkeypatch, at):
    with fake_publishers(monkeypatch) as fake:
        yield fake


@pytest.fixture
def ask(store):
    def rows(query):
        with store.read() as session:
            return session.frame(query).rows()

    return rows


@pytest.fixture
def load(store, tmp_path, at):
    """Imports files given as {name: content}."""

    def load_files(contents, **options):
        for name, content in contents.items():
            (tmp_path / name).write_bytes(as_bytes(content))
        return import_paths(store, [tmp_path / name for name in contents], **options)

    return load_files
