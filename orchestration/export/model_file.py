"""The linopy model as an LP or MPS file, for another solver or for reading."""

import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models.errors import InputError, MibelError

if TYPE_CHECKING:
    from linopy import Model

_ENDINGS = (".lp", ".mps")
# Any other character of a label could be read as an operator, or end a name.
_PLAIN_LABEL = re.compile(r"[A-Za-z0-9_. ]{0,100}")


def check_model_file(path: Path) -> None:
    """Before the model is built, so that a mistyped path costs no time."""
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"--write-model {path}: end the file's name in .lp or .mps.")
    if path.is_dir():
        raise InputError(f"--write-model {path} is a folder; give a file.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(
            f"--write-model {path}: cannot write in {path.parent} ({error.strerror}). "
            "Choose another folder."
        ) from None


def write_model(model: "Model", path: Path) -> list[str]:
    """Write the whole file, or leave the path as it was. Returns what the user should be told."""
    odd = next((label for label in _labels(model) if not _PLAIN_LABEL.fullmatch(label)), None)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=path.parent) as folder:
        draft = Path(folder) / f"model{path.suffix.lower()}"
        model.to_file(draft, progress=False, explicit_coordinate_names=odd is None)
        if not _is_whole(draft):
            raise MibelError(f"{path} could not be written. Check the free space on the disk.")
        draft.replace(path)
    if odd is None:
        return []
    return [
        f"The variables in {path} are numbered, since {odd!r} cannot be part of a name there. "
        "For readable names, keep ids to letters, digits, dots and underscores."
    ]


def _labels(model: "Model") -> list[str]:
    parts: list[Any] = [part for _, part in (*model.variables.items(), *model.constraints.items())]
    labels = (label for part in parts for index in part.indexes.values() for label in index)
    return list(dict.fromkeys(label for label in labels if isinstance(label, str)))


def _is_whole(file: Path) -> bool:
    """HiGHS, which writes the MPS files, does not raise when it cannot."""
    if not file.exists():
        return False
    with file.open("rb") as stream:
        stream.seek(max(0, file.stat().st_size - 16))
        return stream.read().split()[-1:] in ([b"end"], [b"ENDATA"])
