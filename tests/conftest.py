import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("MIBEL_SHARED")
    if not folder:
        pytest.skip("set MIBEL_SHARED to the folder with real market data and reference cases")
    return Path(folder)
