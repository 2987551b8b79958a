"""Addresses on the desk page, for the messages and the assets."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from orchestration.home import Home
from orchestration.names import file_name
from orchestration.settings import settings_or_defaults

_DEFAULT_URL = "http://127.0.0.1:3001"


def address_file(home: Home) -> Path:
    """Where `mibel ui` notes the page's address, for the other processes."""
    return home.dagster / "desk.url"


def desk_url(home: Home) -> str:
    if url := settings_or_defaults(home).desk_url:
        return url.rstrip("/")
    with suppress(OSError):
        return address_file(home).read_text(encoding="utf-8").strip() or _DEFAULT_URL
    return _DEFAULT_URL


def report_url(home: Home, portfolio: str, day: date) -> str:
    return f"{desk_url(home)}/reports/{file_name(portfolio)}/{day}.html"


def workbook_url(home: Home, portfolio: str, day: date) -> str:
    return f"{desk_url(home)}/exports/{file_name(portfolio)}/{day}/offers.xlsx"
