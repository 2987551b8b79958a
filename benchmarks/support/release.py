"""An earlier release's code, from git's history, to run beside this tree."""

import io
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

THIS_TREE = Path(__file__).resolve().parents[2]


class NoHistoryError(Exception):
    """Git, or that commit, is not there: as in a shallow clone or a source archive."""


def unpack(commit: str, folder: Path) -> Path:
    """Write the files of that commit into the folder, and return the folder."""
    command = ["git", "-C", str(THIS_TREE), "archive", "--format=tar", "--end-of-options", commit]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise NoHistoryError(
            f"git finds no commit {commit} from {THIS_TREE}. Use a clone with its whole history."
        ) from error
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


@contextmanager
def unpacked(commit: str) -> Iterator[Path]:
    """A temporary folder with the files of that commit."""
    with tempfile.TemporaryDirectory(prefix="mibel-release-") as folder:
        yield unpack(commit, Path(folder))


def environment_for(tree: Path, **variables: str) -> dict[str, str]:
    """For a Python process that is to import that tree's packages, and download nothing.

    Start it in the tree or with `python -P`, since the working folder comes first on the path.
    """
    ours = {name: value for name, value in os.environ.items() if not name.startswith("MIBEL_")}
    return ours | {"PYTHONPATH": str(tree), "MIBEL_OFFLINE": "1"} | variables
