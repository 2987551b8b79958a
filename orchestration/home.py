"""The one folder that holds all state."""

import os
from dataclasses import dataclass
from pathlib import Path

from models.errors import InputError
from sql.store import Store

DEFAULT_HOME = "mibel-home"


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


def current_home() -> Home:
    return Home.at(os.environ.get("MIBEL_HOME") or DEFAULT_HOME)
