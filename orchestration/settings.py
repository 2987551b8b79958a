"""`settings.toml` in the home folder: the timetable and where alerts go."""

import os
import tomllib
from datetime import time
from typing import Annotated, Self

from pydantic import Field, ValidationError, model_validator

from ingest.limits import read_bytes
from ingest.text import decode, nearest
from models.errors import InputError
from models.portfolio.table import Table, require
from orchestration.home import Home

_Days = Annotated[int, Field(ge=1, le=36_500)]


class Settings(Table):
    """Times are Madrid's, on the day before delivery."""

    bid_at: time = time(10, 0)
    offers_due_at: time = time(11, 15)
    last_rebid_at: time = time(11, 40)
    results_due_at: time = time(20, 0)
    alert_urls: list[str] = []  # noqa: RUF012 (pydantic copies it)
    ui_url: str | None = None
    keep_reports_days: _Days | None = None
    keep_runs_days: _Days | None = None

    @model_validator(mode="after")
    def _comes_before_the_gate(self) -> Self:
        times = (self.bid_at, self.offers_due_at, self.last_rebid_at, self.results_due_at)
        require(not any(at.tzinfo for at in times), "give Madrid times with no offset")
        for key in ("offers_due_at", "last_rebid_at"):
            require(
                self.bid_at <= getattr(self, key) < time(12),
                f"{key} must lie between bid_at and the gate at 12:00",
            )
        return self

    @property
    def channels(self) -> list[str]:
        return list(dict.fromkeys(self.alert_urls + os.environ.get("MIBEL_ALERT_URLS", "").split()))

    def link_to(self, run_id: str | None) -> str:
        base = self.ui_url or os.environ.get("MIBEL_UI_URL") or "http://127.0.0.1:3000"
        return f"{base.rstrip('/')}/runs/{run_id or ''}"


def read_settings(home: Home) -> Settings:
    path = home.settings_file
    if not path.exists():
        return Settings()
    try:
        return Settings.model_validate(tomllib.loads(decode(read_bytes(path), str(path))))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    except ValidationError as error:
        mistake = error.errors()[0]
    key, problem = ".".join(map(str, mistake["loc"])), mistake["msg"].removeprefix("Value error, ")
    if mistake["type"] == "extra_forbidden":
        keys = list(Settings.model_fields)
        problem = f"unknown key; use {nearest(key, keys) or 'one of ' + ', '.join(keys)}"
    raise InputError(f"{path}: {key + ': ' if key else ''}{problem}.")


def settings_or_defaults(home: Home) -> Settings:
    """For the daily job, which a mistake in the settings must not stop."""
    try:
        return read_settings(home)
    except InputError:
        return Settings()
