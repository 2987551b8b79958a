"""The one folder that holds all state."""

import os
from dataclasses import dataclass
from pathlib import Path

from models.errors import InputError
from sql.store import Store

DEFAULT_HOME = "mibel-home"
DEMO_HOME = "mibel-demo"


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def at(cls, path: str | Path) -> "Home":
        folder = Path(path).expanduser().resolve()
        if folder.exists() and not folder.is_dir():
            raise InputError(f"The home {folder} is a file; set MIBEL_HOME to a folder.")
        return cls(folder)

    @property
    def store(self) -> Store:
        return Store(self.path)

    @property
    def portfolios(self) -> Path:
        return self.path / "portfolios"

    @property
    def exports(self) -> Path:
        return self.path / "exports"

    @property
    def reports(self) -> Path:
        return self.path / "reports"

    @property
    def dagster(self) -> Path:
        return self.path / "dagster"

    @property
    def settings_file(self) -> Path:
        return self.path / "settings.toml"

    @property
    def demo_marker(self) -> Path:
        return self.path / "SIMULATED.txt"

    @property
    def is_demo(self) -> bool:
        return self.demo_marker.exists()

    @property
    def offline(self) -> bool:
        """Whether the feeds are left alone. Real prices never go among simulated ones."""
        return self.is_demo or os.environ.get("MIBEL_OFFLINE", "") not in ("", "0")


def file_problem(error: OSError) -> str:
    place = os.fsdecode(error.filename) if error.filename else "a file"
    return (
        f"Could not use {place}: {error.strerror or error}. Check the path, its permissions "
        "and the free space on the disk, then try again."
    )


def current_home() -> Home:
    return Home.at(os.environ.get("MIBEL_HOME") or DEFAULT_HOME)


def demo_home() -> Home:
    """MIBEL_HOME if that is set and has nothing of the user's, else a folder of the demo's own."""
    candidates = [current_home()] if os.environ.get("MIBEL_HOME") else []
    for home in [*candidates, Home.at(DEMO_HOME)]:
        used = (home.store.path, home.portfolios, home.settings_file)
        if home.is_demo or not any(path.exists() for path in used):
            return home
    raise InputError(f"{DEMO_HOME} holds a real desk. Run the demo with MIBEL_HOME=a-new-folder.")


def home_to_look_at() -> Home:
    """The current home; the demo's for someone who has only run the demo."""
    home = current_home()
    if os.environ.get("MIBEL_HOME") or home.path.exists():
        return home
    demo = Home.at(DEMO_HOME)
    return demo if demo.is_demo else home
