import gc
import os
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

# Each worker has one core, and the tests' tables are tiny: further threads would only spin.
for name in ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")
# As the commands do: the libraries' objects are no garbage, and looking through them is slow.
gc.set_threshold(200_000)
# The longest files start first, so that no worker is left alone with one at the end.
LONGEST = ["test_unattended.py", "test_properties.py", "test_docs.py"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start with the files of most tests


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def stores_of_this_test_only():
    """A command publishes every store that its process has used, even in an earlier test."""
    if store := sys.modules.get("sql.store"):
        store._opened.clear()


@pytest.fixture(scope="session", autouse=True)
def dagster_reads_its_migrations_once():
    """It would load all their files several times for each run, only to name the newest."""
    from alembic.script import ScriptDirectory

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ScriptDirectory, "from_config", cache(ScriptDirectory.from_config))
        yield


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("MIBEL_SHARED")
    if not folder:
        pytest.skip("set MIBEL_SHARED to the folder with real market data and reference cases")
    return Path(folder)
