"""Requests to REE's two services, ESIOS and REData."""

from datetime import date, timedelta
from functools import partial
from urllib.parse import urlencode

from ingest.feeds.delivery import Parsed
from ingest.feeds.steps import CAPACITY
from ingest.http.publishers import TOKEN_VARIABLE
from ingest.http.replies import parsed_reply, require_data
from ingest.http.server import FetchError, Outcome, Reply, Server
from ingest.ree.indicators import SERIES_OF
from ingest.ree.replies import parse_reply
from models.market.calendar import madrid_time

_ESIOS_ACCEPT = "application/json; application/vnd.esios-api-v1+json"


def esios_days(server: Server, token: str, indicator: int, first: date, last: date) -> Parsed:
    """An indicator over those days, at its own step: ESIOS would sum any other, even prices."""
    if not token:
        raise FetchError(
            Outcome.NO_TOKEN,
            f"There is no ESIOS token, so fans rest on OMIE's prices alone. Set {TOKEN_VARIABLE} "
            "to get REE's forecasts, wind, sun, reserve and imbalance prices.",
        )
    if {token[0], token[-1]} & set("\"'\u201c\u201d\u2018\u2019"):
        raise FetchError(
            Outcome.BAD_TOKEN, f"{TOKEN_VARIABLE} has quotes around it; set it again without them."
        )
    if not (token.isascii() and token.isprintable()):
        raise FetchError(Outcome.BAD_TOKEN, f"{TOKEN_VARIABLE} has stray characters; set it again.")
    monthly = SERIES_OF.get(indicator) == CAPACITY
    start = madrid_time(first.replace(day=1) if monthly else first)
    end = madrid_time(last + timedelta(1)) - timedelta(seconds=1)
    query = {
        "start_date": f"{start:%Y-%m-%dT%H:%M:%SZ}",
        "end_date": f"{end:%Y-%m-%dT%H:%M:%SZ}",
    } | ({"time_trunc": "month"} if monthly else {})
    name = f"esios_{indicator}_{first}_{last}.json"

    def judge(reply: Reply) -> Parsed:
        _require_esios_answer(reply, token)
        return parsed_reply(reply, name, "ESIOS", partial(parse_reply, asked_indicator=indicator))

    headers = {"x-api-key": token, "Accept": _ESIOS_ACCEPT}
    return server.get(f"/indicators/{indicator}?{urlencode(query)}", judge, headers)


def redata_days(server: Server, first: date, last: date) -> Parsed | None:
    """Spain's day-ahead prices of those days, or None if REData lacks them."""
    query = {"start_date": f"{first}T00:00", "end_date": f"{last}T23:59", "time_trunc": "hour"}

    def judge(reply: Reply) -> Parsed | None:
        if reply.status == 400:  # its answer to every mistake, and to days it does not have
            return None
        require_data(reply, "REData")
        return parsed_reply(reply, f"redata_{first}_{last}.json", "REData", parse_reply)

    path = "/es/datos/mercados/precios-mercados-tiempo-real"
    return server.get(f"{path}?{urlencode(query)}", judge)


def _require_esios_answer(reply: Reply, token: str) -> None:
    if reply.status in (401, 403) and not reply.is_html:
        if reply.redirected:
            raise FetchError(
                Outcome.BAD_REPLY,
                "ESIOS redirected the request, and the token is never sent on. If it has moved, "
                "set MIBEL_ESIOS_URL.",
            )
        raise FetchError(
            Outcome.BAD_TOKEN,
            f"ESIOS refused the token; check {TOKEN_VARIABLE}, or ask REE for a new one.",
        )
    if reply.status == 404:  # it passes
        raise FetchError(Outcome.UNREACHABLE, "ESIOS is failing (HTTP 404); fetch again later.", 0)
    require_data(reply, "ESIOS")
    if token.encode() in reply.body:
        raise FetchError(Outcome.BAD_REPLY, "ESIOS's reply repeats the token, so it is not kept.")
