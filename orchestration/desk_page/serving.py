"""The page's HTTP server. It answers GET for the overview, the reports and the exports only."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from models.errors import MibelError
from orchestration import clock, links
from orchestration.daily.task import Task, TooEarlyError
from orchestration.desk_page.overview import overview_page
from orchestration.home import Home
from orchestration.names import file_name
from orchestration.portfolios import stored_sources
from orchestration.report import library
from orchestration.report.page import report_page
from orchestration.settings import settings_or_defaults

HOST = "127.0.0.1"
_PLACE = r"(?P<folder>[a-z0-9][a-z0-9_-]*)/(?P<day>[0-9]{4}-[0-9]{2}-[0-9]{2})"
_REPORT = re.compile(rf"/reports/{_PLACE}\.html")
_STEP = r"(?:intraday_[123]/|reserve/)?"
_EXPORT = re.compile(rf"/exports/{_PLACE}/(?P<name>{_STEP}[a-z_]+\.(?:csv|xlsx|json))")
_HTML, _TEXT = "text/html; charset=utf-8", "text/plain; charset=utf-8"


@dataclass(frozen=True)
class _Reply:
    body: bytes
    content_type: str = _TEXT
    status: HTTPStatus = HTTPStatus.OK
    download_as: str | None = None


_NOT_FOUND = _Reply(b"There is no such page, report or export.", status=HTTPStatus.NOT_FOUND)


@contextmanager
def serving_desk(home: Home, port: int, ui_url: str) -> Iterator[str]:
    """Yields the page's address. Port 0 is any free one."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 60

        def do_GET(self) -> None:
            reply = _answer(home, self.headers.get("Host", ""), self.path, ui_url)
            self.send_response(reply.status)
            self.send_header("Content-Type", reply.content_type)
            self.send_header("Content-Length", str(len(reply.body)))
            self.send_header("X-Content-Type-Options", "nosniff")
            is_library = "javascript" in reply.content_type
            self.send_header("Cache-Control", "max-age=86400" if is_library else "no-store")
            if reply.download_as:
                self.send_header("Content-Disposition", f"attachment; filename={reply.download_as}")
            self.end_headers()
            self.wfile.write(reply.body)

        def log_message(self, *_: object, **__: object) -> None:
            """The terminal is for the desk's own messages."""

    with ThreadingHTTPServer((HOST, port), Handler) as server:
        url = f"http://{HOST}:{server.server_port}"
        library.write_whole(links.address_file(home), url)
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield url
        finally:
            server.shutdown()


def _answer(home: Home, host: str, target: str, ui_url: str) -> _Reply:
    settings, path = settings_or_defaults(home), target.partition("?")[0]
    # Another site can point its own name at this machine, and would then be allowed to read it.
    known_hosts = (HOST, "localhost", urlsplit(settings.desk_url or "").hostname)
    if host.lower().partition(":")[0] not in known_hosts:
        remedy = b"To reach the desk under this name, set desk_url in settings.toml."
        return _Reply(remedy, status=HTTPStatus.FORBIDDEN)
    try:
        if path == "/":
            ui_url = (settings.ui_url or ui_url).rstrip("/")
            return _Reply(overview_page(home, clock.now(), ui_url).encode(), _HTML)
        if path == f"/reports/{library.library_name()}":
            return _Reply(library.library_text().encode(), "text/javascript; charset=utf-8")
        if found := _REPORT.fullmatch(path):
            return _report(home, **found.groupdict())
        if found := _EXPORT.fullmatch(path):
            return _export(home, **found.groupdict())
    except MibelError as error:
        return _Reply(str(error).encode(), status=HTTPStatus.SERVICE_UNAVAILABLE)
    return _NOT_FOUND


def _report(home: Home, folder: str, day: str) -> _Reply:
    """Made from the store for each request, so it is never behind, and writes nothing."""
    source = next((each for each in stored_sources(home) if file_name(each.name) == folder), None)
    try:
        task = source and Task(home, source, date.fromisoformat(day), dry_run=True)
    except ValueError:
        return _NOT_FOUND
    try:
        return _Reply(report_page(task).encode(), _HTML) if task else _NOT_FOUND
    except TooEarlyError:
        return _NOT_FOUND


def _export(home: Home, folder: str, day: str, name: str) -> _Reply:
    path = (home.exports / folder / day / name).resolve()
    try:
        if not path.is_relative_to(home.exports.resolve()):  # a link that leads elsewhere
            return _NOT_FOUND
        content = path.read_bytes()
    except OSError:
        return _NOT_FOUND
    saved_as = f"{folder}-{day}-{name.replace('/', '-')}"
    return _Reply(content, "application/octet-stream", download_as=saved_as)
