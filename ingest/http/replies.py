"""Checks that every publisher's reply goes through."""

from collections.abc import Callable

from ingest.feeds.delivery import Delivery, Parsed, RawFile
from ingest.http.server import FetchError, Outcome, Reply
from ingest.text import decode
from models.errors import InputError


def require_success(reply: Reply, publisher: str) -> None:
    if reply.status in (401, 403):
        raise blocked(publisher)
    if reply.status != 200:
        raise FetchError(
            Outcome.BAD_REPLY, f"{publisher} answered HTTP {reply.status}; check its base address."
        )


def parsed_reply(
    reply: Reply, name: str, publisher: str, parse: Callable[[str, str], Delivery]
) -> Parsed:
    try:
        return Parsed(RawFile(name, reply.url, reply.body), parse(decode(reply.body, name), name))
    except InputError as error:
        raise bad_reply(publisher, error) from None


def blocked(publisher: str) -> FetchError:
    return FetchError(
        Outcome.BLOCKED,
        f"{publisher}'s firewall has blocked this machine; fetch again later or from another "
        "network, or download the files and import them.",
    )


def bad_reply(publisher: str, error: InputError) -> FetchError:
    """Asked again, since a reply that is cut off looks the same."""
    return FetchError(Outcome.BAD_REPLY, f"{publisher}'s reply was not stored: {error}", 0)
