"""Requests to OMIP."""

from datetime import date
from functools import partial
from urllib.parse import urlencode

from ingest.feeds.delivery import Delivery, Parsed
from ingest.http.replies import bad_reply, parsed_reply, require_success
from ingest.http.server import FetchError, Outcome, Reply, Server
from ingest.omip.pages import INSTRUMENTS, NoTableError, parse_page
from models.errors import InputError


def omip_day(server: Server, day: date, zone: str) -> Parsed | None:
    """One trading day's settlement prices, or None if OMIP shows none for it."""
    instrument = INSTRUMENTS[zone]
    query = {"date": str(day), "product": "EL", "zone": zone, "instrument": instrument}

    def judge(reply: Reply) -> Parsed | None:
        require_success(reply, "OMIP")
        name = f"omip_{instrument}_{day}.html"
        page = parsed_reply(reply, name, "OMIP", partial(_page_with_table, asked_day=day))
        if set(page.delivery.rows["zone"]) - {zone}:
            raise bad_reply("OMIP", InputError(f"{name} holds another zone's contracts."))
        return page if page.delivery.days == {day} else None

    return server.get(f"/en/dados-mercado?{urlencode(query)}", judge)


def _page_with_table(text: str, name: str, asked_day: date) -> Delivery:
    try:
        return parse_page(text, name, asked_day)
    except NoTableError:
        raise FetchError(
            Outcome.BLOCKED,
            "A web page with no table came instead of OMIP's prices. OMIP has blocked us for "
            "asking too fast, or a web filter has. Fetch later, or raise MIBEL_HTTP_PAUSE.",
            retry_after_seconds=0,
        ) from None
