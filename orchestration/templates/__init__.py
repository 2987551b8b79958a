"""The files that ship with the package: templates and example portfolios."""

from pathlib import Path

from models.errors import InputError

_HERE = Path(__file__).parent
# A wheel carries the examples inside this package; a checkout has them at its top.
_EXAMPLE_FOLDERS = (_HERE.parent / "examples", _HERE.parent.parent / "examples")


def template_text(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


def example_text(name: str) -> str:
    folder = next(folder for folder in _EXAMPLE_FOLDERS if folder.is_dir())
    examples = {path.stem: path for path in sorted(folder.glob("*.toml"))}
    if name not in examples:
        raise InputError(f"There is no example {name!r}; choose among {', '.join(examples)}.")
    return examples[name].read_text(encoding="utf-8")
