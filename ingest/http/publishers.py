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
    "MIBGAS": "https://www.mibgas.es",
    "SENDECO2": "https://www.sendeco2.com",
}
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Publishers:
    """A server for each publisher, and ESIOS's token."""

    omie: Server
    esios: Server
    redata: Server
    omip: Server
    mibgas: Server
    sendeco2: Server
    token: str = field(repr=False)

    @property
    def servers(self) -> tuple[Server, ...]:
        return self.omie, self.esios, self.redata, self.omip, self.mibgas, self.sendeco2


@contextmanager
def connect() -> Iterator[Publishers]:
    """The publishers at the addresses that the environment sets, closed afterwards."""
    manners = Manners.from_environment()
    servers = {name.lower(): Server(name, _base_url(name), manners) for name in ADDRESSES}
    publishers = Publishers(**servers, token=os.environ.get(TOKEN_VARIABLE, "").strip())
    try:
        yield publishers
    finally:
        for server in publishers.servers:
            server.close()


def address_variable(name: str) -> str:
    """The environment variable that holds a publisher's base address."""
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
