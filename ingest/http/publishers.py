"""The publishers' addresses and token, from the environment."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from ingest.http.server import Manners, Server
from models.errors import InputError

TOKEN_VARIABLE = "ESIOS_TOKEN"
ADDRESSES = {
    "OMIE": "https://www.omie.es",
    "ESIOS": "https://api.esios.ree.es",
    "REData": "https://apidatos.ree.es",
    "OMIP": "https://www.omip.pt",
}
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Publishers:
    omie: Server
    esios: Server
    redata: Server
    omip: Server
    token: str = field(repr=False)

    @property
    def servers(self) -> tuple[Server, ...]:
        return self.omie, self.esios, self.redata, self.omip


@contextmanager
def connect() -> Iterator[Publishers]:
    manners = Manners.from_environment()
    omie, esios, redata, omip = (Server(name, _base_url(name), manners) for name in ADDRESSES)
    publishers = Publishers(omie, esios, redata, omip, os.environ.get(TOKEN_VARIABLE, "").strip())
    try:
        yield publishers
    finally:
        for server in publishers.servers:
            server.close()


def address_variable(name: str) -> str:
    return f"MIBEL_{name.upper()}_URL"


def _base_url(name: str) -> str:
    url = (os.environ.get(address_variable(name)) or ADDRESSES[name]).strip().rstrip("/")
    try:
        parts = urlsplit(url)
        secure = parts.scheme == "https" or (
            parts.scheme == "http" and parts.hostname in _THIS_MACHINE
        )
        if secure and parts.hostname and parts.port != 0 and not (parts.username or parts.query):
            return url
    except ValueError:
        pass
    raise InputError(
        f"{address_variable(name)} must be an https:// address with no password or query, such as "
        f"{ADDRESSES[name]}. Plain http:// is only for this machine."
    )
