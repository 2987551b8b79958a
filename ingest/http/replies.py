"""Checks that every publisher's reply goes through."""

from collections.abc import Callable

from ingest.feeds.delivery import Delivery, NotUsedError, Parsed, RawFile
from ingest.http.server import FetchError, Outcome, Reply, Server
from ingest.recognise import parse_file
from ingest.tables.table import NoRowsError
from ingest.text import decode
from models.errors import InputError


def require_success(reply: Reply, publisher: str) -> None:
    """Raises FetchError unless the status is 200."""
    if reply.status in (401, 403):
        raise _blocked(publisher)
    if reply.status != 200:
        raise FetchError(
            Outcome.BAD_REPLY, f"{publisher} answered HTTP {reply.status}; check its base address."
        )


def require_data(reply: Reply, publisher: str) -> None:
    """For a publisher whose data is never a web page."""
    require_success(reply, publisher)
    if reply.is_html:
        raise FetchError(Outcome.BLOCKED, web_page_instead(publisher))


def web_page_instead(publisher: str) -> str:
    return (
        f"A web page came instead of {publisher}'s data. A web filter, a proxy or a firewall may "
        "stand in the way: try another network, or download the files and import them."
    )


def parsed_reply(
    reply: Reply, name: str, publisher: str, parse: Callable[[str, str], Delivery]
) -> Parsed:
    """The reply's text read by `parse`. One that cannot be read is a FetchError."""
    try:
        return Parsed(RawFile(name, reply.url, reply.body), parse(decode(reply.body, name), name))
    except InputError as error:
        raise bad_reply(publisher, error) from None


def _blocked(publisher: str) -> FetchError:
    return FetchError(
        Outcome.BLOCKED,
        f"{publisher}'s firewall has blocked this machine; fetch again later or from another "
        "network, or download the files and import them.",
    )


def bad_reply(publisher: str, error: InputError) -> FetchError:
    """The error for a reply that cannot be read. It is asked for again: it may be cut off."""
    return FetchError(Outcome.BAD_REPLY, f"{publisher}'s reply was not stored: {error}", 0)


def yearly_table(server: Server, path: str, name: str, feed: str) -> Parsed | None:
    """A year's file of that feed's daily prices. None if it is not there, or has no rows yet."""

    def judge(reply: Reply) -> Parsed | None:
        if reply.status == 404:
            return None
        require_data(reply, server.name)
        try:
            delivery = parse_file(RawFile(name, name, reply.body))[0]
        except (NoRowsError, NotUsedError):
            return None
        except InputError as error:
            raise bad_reply(server.name, error) from None
        if delivery.feed != feed:
            raise bad_reply(server.name, InputError(f"{name} holds no {feed} prices."))
        return Parsed(RawFile(name, reply.url, reply.body), delivery)

    return server.get(path, judge)
