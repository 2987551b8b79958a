"""The one way to a publisher's server: paced, bounded in time and size, and retried."""

import math
import os
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeVar
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from ingest.limits import MAX_REPLY_BYTES, MEGABYTE
from models.errors import InputError, NoResultError

T = TypeVar("T")
_MOST_REDIRECTS = 3
_LONGEST_RETRY_AFTER_SECONDS = 60
_TIMEOUTS_PER_REPLY = 3
_CHUNK_BYTES = 65_536
_NETWORK_ERRORS = (requests.RequestException, urllib3.exceptions.HTTPError, OSError, ValueError)


class Outcome(StrEnum):
    """How a request for one day of a feed ended."""

    STORED = "stored"
    UNCHANGED = "unchanged"
    NOT_PUBLISHED = "not_published"
    NO_DATA = "no_data"
    NO_TOKEN = "no_token"
    OUT_OF_TIME = "out_of_time"
    BAD_TOKEN = "bad_token"
    BLOCKED = "blocked"
    UNREACHABLE = "unreachable"
    BAD_REPLY = "bad_reply"

    @property
    def is_failure(self) -> bool:
        """Something is broken, as opposed to merely not there."""
        return self in (self.BAD_TOKEN, self.BLOCKED, self.UNREACHABLE, self.BAD_REPLY)


# How many requests in a row may end so, each after its retries, before a server is given up.
_PATIENCE = {
    Outcome.BLOCKED: 1,
    Outcome.BAD_TOKEN: 1,
    Outcome.UNREACHABLE: 2,
    Outcome.BAD_REPLY: 10,
}


class FetchError(NoResultError):
    """A request gave no data. With `retry_after_seconds`, asking again may help."""

    def __init__(self, outcome: Outcome, message: str, retry_after_seconds: float | None = None):
        super().__init__(message)
        self.outcome, self.retry_after_seconds = outcome, retry_after_seconds


@dataclass(frozen=True)
class Reply:
    """A server's whole answer, after any redirects."""

    url: str
    status: int
    body: bytes
    redirected: bool = False

    @property
    def is_html(self) -> bool:
        return self.body.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<")


@dataclass(frozen=True)
class Manners:
    """How long to wait for a server, how long between requests, and how often to try again."""

    timeout_seconds: float = 20
    pause_seconds: float = 1
    retries: int = 3

    @classmethod
    def from_environment(cls) -> "Manners":
        return cls(
            _setting("MIBEL_HTTP_TIMEOUT", cls.timeout_seconds, 0.01, 600),
            _setting("MIBEL_HTTP_PAUSE", cls.pause_seconds, 0, 600),
            int(_setting("MIBEL_HTTP_RETRIES", cls.retries, 0, 10)),
        )


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Even with redirects off, requests would read a redirect's body with no cap."""


@dataclass(eq=False)
class Server:
    """One publisher's server. After a refusal or repeated failures it is asked nothing more."""

    name: str
    base_url: str
    manners: Manners
    deadline: float = math.inf  # on time.monotonic()
    last_reply: Reply | None = None
    _session: _Session = field(default_factory=_Session)
    _next_turn: float = 0
    _has_answered: bool = False
    _failures: Counter[Outcome] = field(default_factory=Counter)
    _given_up: FetchError | None = None

    def get(self, path: str, judge: Callable[[Reply], T], headers: Mapping[str, str] = {}) -> T:
        """What `judge` makes of the reply. It may raise a FetchError to have it asked again."""
        if self._given_up:
            raise self._given_up
        if max(time.monotonic(), self._next_turn) >= self.deadline:
            raise FetchError(
                Outcome.OUT_OF_TIME,
                f"{self.name} was not asked, to keep the bid on time; `mibel fetch` gets the rest.",
            )
        try:
            result = self._with_retries(self.base_url + path, judge, headers)
        except FetchError as error:
            self._failures[error.outcome] += 1
            if self._failures[error.outcome] >= _PATIENCE[error.outcome] or not self._has_answered:
                self._given_up = error
            raise
        self._failures.clear()
        return result

    def close(self) -> None:
        self._session.close()

    def _with_retries(self, url: str, judge: Callable[[Reply], T], headers: Mapping[str, str]) -> T:
        attempt = 0
        while True:
            try:
                self.last_reply = self._follow(url, headers)
                return judge(self.last_reply)
            except FetchError as error:
                attempt += 1
                if error.retry_after_seconds is None or attempt > self.manners.retries:
                    raise
                backoff = self.manners.pause_seconds * 2**attempt
                self._next_turn = time.monotonic() + max(backoff, error.retry_after_seconds)
                if self._next_turn >= self.deadline:
                    raise

    def _follow(self, url: str, headers: Mapping[str, str]) -> Reply:
        """Headers carry the token, so they go with the first request only."""
        address = url
        for hop in range(_MOST_REDIRECTS + 1):
            response, body = self._request(address, {} if hop else headers)
            if not response.is_redirect:
                self._refuse_busy(response)
                return Reply(url, response.status_code, body, redirected=hop > 0)
            try:
                address = urljoin(address, response.headers["location"])
            except ValueError:
                break
            if urlsplit(address).scheme not in ("https", urlsplit(url).scheme):
                break
        raise FetchError(
            Outcome.BAD_REPLY,
            f"{self.name} redirects in circles or to an insecure address; check its base address.",
        )

    def _request(self, url: str, headers: Mapping[str, str]) -> tuple[requests.Response, bytes]:
        time.sleep(max(0, self._next_turn - time.monotonic()))
        timeout = min(self.manners.timeout_seconds, max(1, self.deadline - time.monotonic()))
        try:
            with self._session.get(
                url,
                headers={"User-Agent": "mibel", **headers},
                timeout=timeout,
                stream=True,
                allow_redirects=False,
                verify=True,
            ) as response:
                self._has_answered = True
                return response, self._read(response, timeout * _TIMEOUTS_PER_REPLY)
        except requests.exceptions.SSLError:
            raise FetchError(
                Outcome.UNREACHABLE,
                f"{self.name}'s TLS certificate could not be verified. Behind a company proxy, "
                "set REQUESTS_CA_BUNDLE to its certificate.",
            ) from None
        except _NETWORK_ERRORS as error:
            # The library's own words can quote a header, so they are never passed on.
            raise FetchError(
                Outcome.UNREACHABLE,
                f"{self.name} {_what_failed(error)}; check the network and fetch again.",
                0,
            ) from None
        finally:
            self._next_turn = time.monotonic() + self.manners.pause_seconds

    def _read(self, response: requests.Response, seconds: float) -> bytes:
        body, until = bytearray(), time.monotonic() + seconds
        while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True):
            body += chunk
            if len(body) > MAX_REPLY_BYTES:
                raise FetchError(
                    Outcome.BAD_REPLY,
                    f"{self.name} sent more than the limit of {MAX_REPLY_BYTES // MEGABYTE} MB; "
                    "check its base address.",
                )
            if time.monotonic() > until:
                raise TimeoutError
        return bytes(body)

    def _refuse_busy(self, response: requests.Response) -> None:
        status = response.status_code
        if status != 429 and status < 500:
            return
        try:
            wait = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
        except (urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
            wait = 0
        if status == 429 or wait > _LONGEST_RETRY_AFTER_SECONDS:
            raise FetchError(
                Outcome.BLOCKED,
                f"{self.name} has blocked us for asking too often (HTTP {status}); fetch again "
                "later, or raise MIBEL_HTTP_PAUSE.",
                wait if wait <= _LONGEST_RETRY_AFTER_SECONDS else None,
            )
        raise FetchError(
            Outcome.UNREACHABLE, f"{self.name} is failing (HTTP {status}); fetch again later.", wait
        )


def _what_failed(error: Exception) -> str:
    if isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError | TimeoutError):
        return "did not answer in time"
    if isinstance(error, urllib3.exceptions.HTTPError):
        return "broke off its reply"
    return "could not be reached"


def _setting(variable: str, default: float, lowest: float, highest: float) -> float:
    text = os.environ.get(variable) or str(default)
    try:
        if lowest <= float(text) <= highest:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{variable} is {text!r}; give a number from {lowest} to {highest}.")
