"""`settings.toml` in the home folder: the timetable, where alerts go, and price limits."""

import os
import re
import tomllib
from datetime import date, time
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from ingest.limits import read_bytes
from ingest.text import decode, nearest
from models.errors import InputError
from models.market.calendar import Horizon
from models.portfolio.table import Table, require
from orchestration.home import Home
from orchestration.price_limits import PriceLimits, about_limits, horizon_under, require_one_a_day

_LIVE_LIMITS = re.compile(r"^[^#\n]*price_limit", re.MULTILINE)
_Days = Annotated[int, Field(ge=1, le=36_500)]


class Settings(Table):
    """Times are Madrid's, on the day before delivery."""

    bid_at: time = time(10, 0)
    offers_due_at: time = time(11, 15)
    last_rebid_at: time = time(11, 40)
    results_due_at: time = time(20, 0)
    alert_urls: list[str] = []  # noqa: RUF012 (pydantic copies it)
    ui_url: str | None = None
    desk_url: str | None = None
    keep_reports_days: _Days | None = None
    keep_runs_days: _Days | None = None
    pack_exports_days: _Days | None = None
    price_limits: list[PriceLimits] = []  # noqa: RUF012

    @model_validator(mode="after")
    def _comes_before_the_gate(self) -> Self:
        times = (self.bid_at, self.offers_due_at, self.last_rebid_at, self.results_due_at)
        require(not any(at.tzinfo for at in times), "give Madrid times with no offset")
        for key in ("offers_due_at", "last_rebid_at"):
            require(
                self.bid_at <= getattr(self, key) < time(12),
                f"{key} must lie between bid_at and the gate at 12:00",
            )
        require_one_a_day(self.price_limits)
        return self

    @property
    def channels(self) -> list[str]:
        return list(dict.fromkeys(self.alert_urls + os.environ.get("MIBEL_ALERT_URLS", "").split()))

    def link_to(self, run_id: str | None) -> str:
        base = self.ui_url or os.environ.get("MIBEL_UI_URL") or "http://127.0.0.1:3000"
        return f"{base.rstrip('/')}/runs/{run_id or ''}"


def read_settings(home: Home) -> Settings:
    return _validated(home, _document(home))


def read_price_limits(home: Home) -> tuple[PriceLimits, ...]:
    """A mistake in another key does not touch them. One in them raises InputError."""
    path = home.settings_file
    if not path.exists() or not _LIVE_LIMITS.search(decode(read_bytes(path), str(path))):
        return ()
    tables = {key: value for key, value in _document(home).items() if key.startswith("price_limit")}
    return tuple(_validated(home, tables).price_limits)


def horizon_for(home: Home, day: date) -> tuple[Horizon, list[str]]:
    """For a bid, which a mistake in the settings must not stop: the day under their price limits,
    and what to say of them."""
    try:
        horizon = horizon_under(read_price_limits(home), day)
    except InputError as error:
        return Horizon.of(day), [f"The built-in price limits are used. {error}"]
    return horizon, about_limits(horizon)


def _document(home: Home) -> dict[str, Any]:
    path = home.settings_file
    try:
        return tomllib.loads(decode(read_bytes(path), str(path))) if path.exists() else {}
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None


def _validated(home: Home, document: dict[str, Any]) -> Settings:
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        mistake = error.errors()[0]
    place = [str(part + 1 if isinstance(part, int) else part) for part in mistake["loc"]]
    key, problem = ".".join(place), mistake["msg"].removeprefix("Value error, ")
    if mistake["type"] == "extra_forbidden":
        table = Settings if len(place) == 1 else PriceLimits
        keys = [field.alias or name for name, field in table.model_fields.items()]
        problem = f"unknown key; use {nearest(place[-1], keys) or 'one of ' + ', '.join(keys)}"
    raise InputError(f"{home.settings_file}: {key + ': ' if key else ''}{problem}.")


def settings_or_defaults(home: Home) -> Settings:
    """For the daily job, which a mistake in the settings must not stop."""
    try:
        return read_settings(home)
    except InputError:
        return Settings()
