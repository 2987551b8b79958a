import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# Each worker has one core, and the tests' tables are tiny: further threads would only spin.
for name in ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")
# As the commands do: the libraries' objects are no garbage, and looking through them is slow.
gc.set_threshold(200_000)
# The longest files start first, so that no worker is left alone with one at the end.
LONGEST = [
    *("desk/test_unattended.py", "desk/test_docs.py", "desk/test_crashes.py"),
    *("bidding/test_properties.py", "released/test_promises.py", "desk/test_feeds_in_use.py"),
    *("backtest/test_command.py", "desk/test_commands.py", "backtest/test_workers.py"),
    *("desk/test_races.py", "studies/test_studies.py"),
]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    from tests.speed import tune_this_process  # only now: polars reads its threads on import

    tune_this_process()
    config.option.loadscopereorder = False  # xdist would start with the files of most tests


def pytest_collection_modifyitems(items):
    places = {Path(__file__).parent / name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.path, len(places)))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def stores_of_this_test_only():
    """A command publishes every store that its process has used, even in an earlier test."""
    from sql import store

    store._opened.clear()


@pytest.fixture
def store_kept_open():
    """For speed, in a test in which no other process opens the store. See `speed.py`."""
    from tests.speed import stores_kept_open

    with stores_kept_open():
        yield


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("MIBEL_SHARED")
    if not folder:
        pytest.skip("set MIBEL_SHARED to the folder with real market data and reference cases")
    return Path(folder)
