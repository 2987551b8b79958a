"""Each release's own code, from git's history, uses a home and describes its public surface."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from benchmarks.support.release import NoHistoryError, environment_for, unpack
from tests.released import usage

# Add each release's commit here.
RELEASES = ["c01e546"]
HERE = Path(__file__).parent


@dataclass
class Release:
    """`folder` has the made-up inputs, and the `home` that the release wrote from them."""

    tree: Path
    folder: Path
    used: dict
    surface: dict


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    try:
        tree = unpack(request.param, tmp_path_factory.mktemp("release"))
    except NoHistoryError as error:
        pytest.skip(str(error))
    folder = tmp_path_factory.mktemp("used")
    usage.write_inputs(folder)
    program = (
        "import json, pathlib, orchestration, surface, usage\n"
        f"assert pathlib.Path(orchestration.__file__).is_relative_to({str(tree)!r})\n"
        f"found = [usage.use(usage.FIRST_DAY), surface.describe({str(tree / 'examples')!r})]\n"
        "pathlib.Path('found.json').write_text(json.dumps(found))"
    )
    paths = f"{tree}{os.pathsep}{HERE}"
    environment = environment_for(tree, MIBEL_HOME="home", PYTHONPATH=paths)
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return Release(tree, folder, *json.loads((folder / "found.json").read_text()))


@pytest.fixture
def home(release, tmp_path, monkeypatch):
    """A copy of the release's home, which this version has not opened yet."""
    folder = shutil.copytree(release.folder, tmp_path / "used", symlinks=True)
    monkeypatch.chdir(folder)
    for name in ("MIBEL_NOW", "MIBEL_ALERT_URLS", "ESIOS_TOKEN"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MIBEL_HOME", str(folder / "home"))
    monkeypatch.setenv("MIBEL_OFFLINE", "1")
    return folder / "home"
