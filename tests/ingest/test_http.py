import gzip
import shutil
import ssl
import subprocess

import pytest

from ingest.http import server as http
from ingest.http.publishers import connect
from ingest.http.server import FetchError, Manners, Server
from models.errors import InputError
from tests.ingest.servers import TOKEN, Answer, fake_publishers


def body(reply):
    return reply.body


@pytest.fixture
def omie(publishers):
    publishers.omie["a"] = b"prices"
    server = Server("OMIE", f"{publishers.url}/omie", Manners(pause_seconds=0))
    yield server
    server.close()


@pytest.fixture
def waits(monkeypatch):
    """The pauses asked for, on a clock that only they advance."""
    slept = []

    class Clock:
        sleep = slept.append

        @staticmethod
        def monotonic():
            return sum(slept)

    monkeypatch.setattr(http, "time", Clock)
    return slept


def test_retries_back_off_heed_retry_after_and_keep_the_pause(publishers, omie, waits):
    omie.manners = Manners()
    publishers.fault("/a", Answer(500), times=2)
    publishers.fault("/a", Answer(429, headers={"Retry-After": "30"}), times=1)
    assert omie.get("/a", body) == omie.get("/a", body) == b"prices"
    assert waits == [0, 2, 4, 30, 1]


def test_a_long_retry_after_is_not_waited_for_and_ends_the_asking(publishers, omie):
    publishers.fault("/a", Answer(429, headers={"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}))
    for _ in range(2):
        with pytest.raises(FetchError, match="asking too often"):
            omie.get("/a", body)
    assert len(publishers.requests) == 1


def test_a_server_that_has_never_answered_gets_one_round_of_retries(publishers, omie):
    omie.manners = Manners(timeout_seconds=0.2, pause_seconds=0, retries=1)
    publishers.fault("/a", Answer(manner="hang"))
    for _ in range(2):
        with pytest.raises(FetchError, match="did not answer in time"):
            omie.get("/a", body)
    assert len(publishers.requests) == 2


def test_no_retry_runs_past_the_deadline(publishers, omie, waits):
    omie.manners, omie.deadline = Manners(), 5
    publishers.fault("/a", Answer(500))
    with pytest.raises(FetchError, match="HTTP 500"):
        omie.get("/a", body)
    assert waits == [0, 2]


def test_a_reply_that_never_ends_times_out(publishers, omie):
    omie.manners = Manners(timeout_seconds=0.1, retries=0)
    publishers.fault("/a", Answer(headers={"Content-Length": 10**6}, manner="drip"))
    with pytest.raises(FetchError, match="did not answer in time"):
        omie.get("/a", body)


def test_the_size_cap_counts_unpacked_bytes(publishers, omie, monkeypatch):
    monkeypatch.setattr(http, "MAX_REPLY_BYTES", 100_000)
    packed = {"Content-Encoding": "gzip"}
    publishers.fault("/a", Answer(body=gzip.compress(b"0" * 99_000), headers=packed), times=1)
    publishers.fault("/a", Answer(body=gzip.compress(b"0" * 101_000), headers=packed))
    assert omie.get("/a", body) == b"0" * 99_000
    with pytest.raises(FetchError, match="more than the limit"):
        omie.get("/a", body)


def test_the_token_does_not_follow_a_redirect(publishers, omie):
    publishers.fault("/old", Answer(302, headers={"Location": "/omie/a"}))
    assert omie.get("/old", body, {"x-api-key": TOKEN}) == b"prices"
    assert [headers.get("x-api-key") for _, headers in publishers.requests] == [TOKEN, None]


def test_redirects_in_circles_end(publishers, omie):
    publishers.fault("/a", Answer(302, headers={"Location": "/omie/a"}))
    with pytest.raises(FetchError, match="redirects in circles"):
        omie.get("/a", body)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_tls_is_verified_and_never_dropped(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    options = "-x509 -nodes -newkey rsa:2048 -subj /CN=fake -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", "req", *options.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with fake_publishers(monkeypatch, tls) as fake, connect() as real, connect() as wary:
        fake.omie["a"] = b"prices"
        with pytest.raises(FetchError, match="certificate could not be verified"):
            wary.omie.get("/a", body)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        assert real.omie.get("/a", body) == b"prices"
        fake.fault("/a", Answer(302, headers={"Location": fake.url.replace("https", "http")}))
        with pytest.raises(FetchError, match="insecure address"):
            real.omie.get("/a", body)


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("MIBEL_ESIOS_URL", "http://esios.invalid"),
        ("MIBEL_OMIE_URL", "https://me:secret@127.0.0.1"),
        ("MIBEL_OMIP_URL", "127.0.0.1:80"),
        ("MIBEL_HTTP_TIMEOUT", "soon"),
    ],
)
def test_a_bad_setting_is_named_before_anything_is_asked(publishers, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=variable) as refusal, connect():
        pass
    assert "secret" not in str(refusal.value)
