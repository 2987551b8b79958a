"""Dagster's web server and daemon, as one child process, and the desk page. All on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import requests
from filelock import FileLock, Timeout

from models.errors import InputError, MibelError
from orchestration.desk_page.serving import HOST, serving_desk
from orchestration.home import Home
from orchestration.portfolios import find_sources
from orchestration.runtime.instance import open_instance
from orchestration.settings import settings_or_defaults

_START_SECONDS = 300
_STOP_SECONDS = 60
_LOOK_EVERY_SECONDS = 3
_WORKSPACE = {"module_name": "orchestration.definitions", "location_name": "mibel"}


@dataclass(frozen=True)
class Server:
    home: Home
    url: str
    desk_url: str
    process: subprocess.Popen[bytes]
    loaded: object

    def wait_until_up(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not self._ask("{ version }"):
            self._require_running()
            if time.monotonic() > deadline:
                raise MibelError(f"The UI did not start in time; see {_log_path(self.home)}.")
            time.sleep(0.5)

    def follow_changes(self) -> None:
        """Until interrupted. A new portfolio or a new time gets its schedule with no restart."""
        loaded = self.loaded
        while True:
            time.sleep(_LOOK_EVERY_SECONDS)
            self._require_running()
            shape = _shape(self.home)
            if shape != loaded and self._ask("mutation { reloadWorkspace { __typename } }"):
                loaded = shape

    def _ask(self, query: str) -> bool:
        with suppress(requests.RequestException), requests.Session() as session:
            session.trust_env = False  # no proxy stands between two processes of this machine
            return session.post(f"{self.url}/graphql", json={"query": query}, timeout=120).ok
        return False

    def _require_running(self) -> None:
        if self.process.poll() is not None:
            raise MibelError(f"The UI has stopped; {_log_path(self.home)} says why.")


@contextmanager
def serving(home: Home, port: int, desk_port: int | None = None) -> Iterator[Server]:
    """By default the desk page has the port after the UI's, or any other if that is taken."""
    open_instance(home).dispose()
    lock = FileLock(home.dagster / "ui.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"`mibel ui` is already running on {home.path}; use that one.") from None
    try:
        _require_free(port, "--port")
        if desk_port == port:
            raise InputError(f"--port and --desk-port are both {port}; give each its own.")
        if desk_port:
            _require_free(desk_port, "--desk-port")
        url, shape = f"http://{HOST}:{port}", _shape(home)
        with serving_desk(home, desk_port or _free_or_any(port + 1), url) as desk_url:
            process = _start(home, port, url)
            try:
                yield Server(home, url, desk_url, process, shape)
            finally:
                _stop(process)
    finally:
        lock.release()


def _shape(home: Home) -> object:
    """What the definitions are made from."""
    return find_sources(home), settings_or_defaults(home).bid_at


def _log_path(home: Home) -> Path:
    return home.dagster / "ui.log"


def _free_or_any(port: int) -> int:
    with suppress(OSError, OverflowError):
        socket.create_server((HOST, port)).close()
        return port
    return 0


def _require_free(port: int, option: str) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        problem = os.strerror(error.errno or 0)
        raise InputError(
            f"Port {port} cannot be used ({problem}); give another {option}."
        ) from None


def _start(home: Home, port: int, url: str) -> subprocess.Popen[bytes]:
    workspace = home.dagster / "workspace.yaml"
    workspace.write_text(json.dumps({"load_from": [{"python_module": _WORKSPACE}]}))
    places = {"DAGSTER_HOME": str(home.dagster), "MIBEL_HOME": str(home.path), "MIBEL_UI_URL": url}
    options = ["--workspace", str(workspace), "--host", HOST, "--port", str(port)]
    with _log_path(home).open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-m", "dagster", "dev", *options, "--log-level", "warning"],
            cwd=home.dagster,
            env=os.environ | places | {"DAGSTER_DISABLE_TELEMETRY": "1"},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
        )


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.send_signal(signal.SIGTERM)
    try:
        process.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
