"""The publishers on loopback, with their habits and with faults on demand."""

import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from ingest.http.publishers import ADDRESSES, TOKEN_VARIABLE, address_variable
from tests.ingest import files

TOKEN = "made-up-token-0123456789"
WEB_PAGE = b"<html><body>Not here</body></html>"


@dataclass
class Answer:
    """`manner` is "whole", "cut" (half the promised bytes), "hang" or "drip"."""

    status: int = 200
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    manner: str = "whole"


@dataclass
class FakePublishers:
    """Fill in what is published. `fault(text, ...)` spoils the requests whose path has `text`."""

    url: str = ""
    omie: dict = field(default_factory=dict)  # file name -> bytes
    omie_lacks: Answer = field(default_factory=lambda: Answer(404, WEB_PAGE))
    esios: dict = field(default_factory=dict)  # indicator -> entries
    redata: list = field(default_factory=list)  # entries
    omip: dict = field(default_factory=dict)  # (day, zone) -> {contract: price}
    yearly: dict = field(default_factory=dict)  # ("mibgas" or "sendeco2", year) -> bytes
    requests: list = field(default_factory=list)  # (path, headers)
    faults: list = field(default_factory=list)
    closing: threading.Event = field(default_factory=threading.Event)

    def publish_day_ahead(self, day, level=50.0, version=1):
        self.omie[f"marginalpdbc_{day:%Y%m%d}.{version}"] = files.day_ahead_file(day, level)

    def fault(self, text, spoil, times=1_000_000):
        """`spoil` is an Answer, or a function from the right Answer to the spoilt one."""
        self.faults.append([text, spoil, times])

    def asked(self, text):
        return [path for path, _ in self.requests if text in path]

    def answer(self, path, headers):
        self.requests.append((path, headers))
        parts = urlsplit(path)
        serve = getattr(self, "_" + parts.path.split("/")[1])
        answer = serve(parts.path, dict(parse_qsl(parts.query)), headers)
        for fault in self.faults:
            text, spoil, times = fault
            if text in path and times:
                fault[2] -= 1
                return spoil(answer) if callable(spoil) else spoil
        return answer

    def _omie(self, path, query, headers):
        name = query.get("filename") or path.rsplit("/", 1)[1]
        return Answer(body=self.omie[name]) if name in self.omie else self.omie_lacks

    def _esios(self, path, query, headers):
        if headers.get("x-api-key") != TOKEN:
            return Answer(403, b'{"message": "Forbidden"}')
        indicator = int(path.rsplit("/", 1)[1])
        first, last = (datetime.fromisoformat(query[key]) for key in ("start_date", "end_date"))
        if (last - first).days > 31:
            return Answer(504, WEB_PAGE)
        # Any step but the native one is a sum; installed capacity only comes by month.
        if query.get("time_trunc") != ("month" if indicator == 1485 else None):
            return Answer(body=files.esios_reply(indicator, []))
        entries = [
            entry
            for entry in self.esios.get(indicator, [])
            if first <= datetime.fromisoformat(entry["datetime_utc"]) <= last
        ]
        return Answer(body=files.esios_reply(indicator, entries))

    def _redata(self, path, query, headers):
        first, last = query["start_date"], query["end_date"]
        entries = [entry for entry in self.redata if first <= entry["datetime"][:16] <= last]
        if (
            not entries
            or (date.fromisoformat(last[:10]) - date.fromisoformat(first[:10])).days > 30
        ):
            return Answer(400, b'{"errors": [{"detail": "No"}]}')
        return Answer(body=files.redata_reply(entries))

    def _omip(self, path, query, headers):
        day = date.fromisoformat(query["date"])
        return Answer(body=files.omip_page(day, self.omip.get((day, query["zone"]), {})))

    def _mibgas(self, path, query, headers):
        return self._year("mibgas", path.removesuffix(".csv")[-4:])

    def _sendeco2(self, path, query, headers):
        return self._year("sendeco2", query["year"])

    def _year(self, publisher, year):
        body = self.yearly.get((publisher, int(year)))
        return Answer(body=body) if body else Answer(404, WEB_PAGE)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        fake = self.server.fake
        answer = fake.answer(self.path, {key.lower(): v for key, v in self.headers.items()})
        if answer.manner == "hang":
            fake.closing.wait(30)
            return
        with suppress(OSError):
            self.send_response(answer.status)
            for key, value in ({"Content-Length": len(answer.body)} | answer.headers).items():
                self.send_header(key, str(value))
            self.end_headers()
            while answer.manner == "drip" and not fake.closing.wait(0.01):
                self.wfile.write(b" ")
            self.wfile.write(
                answer.body[: len(answer.body) // 2 if answer.manner == "cut" else None]
            )

    def log_message(self, *arguments):
        """Quiet."""


@contextmanager
def fake_publishers(monkeypatch, tls=None):
    """Points every base address at the fakes, with a good token and no pauses."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    server.fake = fake = FakePublishers(f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}")
    for name in ADDRESSES:
        monkeypatch.setenv(address_variable(name), f"{fake.url}/{name.lower()}")
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    monkeypatch.setenv("MIBEL_HTTP_PAUSE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("MIBEL_OFFLINE", raising=False)
    thread = threading.Thread(target=server.serve_forever, args=(0.01,))
    thread.start()
    try:
        yield fake
    finally:
        fake.closing.set()
        server.shutdown()
        server.server_close()
        thread.join()
