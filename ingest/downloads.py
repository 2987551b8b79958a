"""What to ask each publisher, and what its answers mean. None stands for "not there"."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from urllib.parse import urlencode

from ingest import omip, ree
from ingest.archives import unpacked
from ingest.delivery import Delivery, Parsed, RawFile
from ingest.grid import ZIP_MARK
from ingest.http import FetchError, Outcome, Reply, Server
from ingest.indicators import SERIES_OF
from ingest.publishers import TOKEN_VARIABLE
from ingest.recognise import parse_file
from ingest.steps import CAPACITY
from ingest.text import decode
from models.errors import InputError
from models.market.calendar import madrid_time

_ESIOS_ACCEPT = "application/json; application/vnd.esios-api-v1+json"


def omie_day(server: Server, day: date, session: int | None, version: int) -> Parsed | None:
    kind = _omie_kind(session)
    name = f"{kind}_{day:%Y%m%d}{f'{session:02}' if session else ''}.{version}"
    return server.get(_omie_path(kind, name), partial(_omie_auction, name, day, session))


def omie_report(server: Server, day: date) -> Parsed | None:
    name = f"INT_PBC_EV_H_1_{day:%d_%m_%Y}_{day:%d_%m_%Y}.TXT"
    path = f"/sites/default/files/dados/AGNO_{day:%Y}/MES_{day:%m}/TXT/{name}"
    return server.get(path, partial(_omie_auction, name, day, None))


def omie_year(server: Server, year: int, session: int | None) -> list[Parsed | InputError]:
    """The sound members of a year's zip, and what is wrong with the others."""
    name = f"{_omie_kind(session)}_{year}.zip"

    def judge(reply: Reply) -> list[Parsed | InputError]:
        if _omie_lacks(reply):
            return []
        if not reply.body.startswith(ZIP_MARK):
            raise _bad_reply("OMIE", InputError(f"{name} is not a zip file."))
        try:
            return [_member(member) for member in unpacked(RawFile(name, reply.url, reply.body))]
        except InputError as error:
            raise _bad_reply("OMIE", error) from None

    return server.get(_omie_path(_omie_kind(session), name), judge)


def esios_days(server: Server, token: str, indicator: int, first: date, last: date) -> Parsed:
    """At the native step: any other is a sum, even of prices."""
    if not token:
        raise FetchError(
            Outcome.NO_TOKEN,
            f"There is no ESIOS token, so fans rest on OMIE's prices alone. Set {TOKEN_VARIABLE} "
            "to get REE's forecasts, wind, reserve and imbalance prices.",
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
        return _parsed(reply, name, "ESIOS", partial(ree.parse_reply, asked_indicator=indicator))

    headers = {"x-api-key": token, "Accept": _ESIOS_ACCEPT}
    return server.get(f"/indicators/{indicator}?{urlencode(query)}", judge, headers)


def redata_days(server: Server, first: date, last: date) -> Parsed | None:
    query = {"start_date": f"{first}T00:00", "end_date": f"{last}T23:59", "time_trunc": "hour"}

    def judge(reply: Reply) -> Parsed | None:
        if reply.status == 400:  # its answer to every mistake, and to days it does not have
            return None
        _require_success(reply, "REData")
        return _parsed(reply, f"redata_{first}_{last}.json", "REData", ree.parse_reply)

    path = "/es/datos/mercados/precios-mercados-tiempo-real"
    return server.get(f"{path}?{urlencode(query)}", judge)


def omip_day(server: Server, day: date, zone: str) -> Parsed | None:
    instrument = omip.INSTRUMENTS[zone]
    query = {"date": str(day), "product": "EL", "zone": zone, "instrument": instrument}

    def judge(reply: Reply) -> Parsed | None:
        _require_success(reply, "OMIP")
        name = f"omip_{instrument}_{day}.html"
        page = _parsed(reply, name, "OMIP", partial(omip.parse_page, asked_day=day))
        if set(page.delivery.rows["zone"]) - {zone}:
            raise _bad_reply("OMIP", InputError(f"{name} holds another zone's contracts."))
        return page if page.delivery.days == {day} else None

    return server.get(f"/en/dados-mercado?{urlencode(query)}", judge)


def _omie_kind(session: int | None) -> str:
    return "marginalpibc" if session else "marginalpdbc"


def _omie_path(kind: str, name: str) -> str:
    return f"/es/file-download?parents={kind}&filename={name}"


def _omie_lacks(reply: Reply) -> bool:
    """A missing file is a 404, or a 200 with an empty body or a web page."""
    if reply.status == 404:
        return True
    _require_success(reply, "OMIE")
    return reply.is_html or not reply.body.strip()


def _omie_auction(name: str, day: date, session: int | None, reply: Reply) -> Parsed | None:
    if _omie_lacks(reply):
        return None
    try:
        delivery = parse_file(RawFile(name, name, reply.body))[0]
    except InputError as error:
        raise _bad_reply("OMIE", error) from None
    if (delivery.day, delivery.session) != (day, session):
        raise _bad_reply("OMIE", InputError(f"{name} holds another auction's prices."))
    return Parsed(RawFile(name, reply.url, reply.body), delivery)


def _member(member: RawFile | InputError) -> Parsed | InputError:
    if isinstance(member, InputError):
        return member
    try:
        return Parsed(member, parse_file(member)[0])
    except InputError as error:
        return error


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
    _require_success(reply, "ESIOS")
    if reply.is_html:
        raise _blocked("ESIOS")
    if token.encode() in reply.body:
        raise FetchError(Outcome.BAD_REPLY, "ESIOS's reply repeats the token, so it is not kept.")


def _require_success(reply: Reply, publisher: str) -> None:
    if reply.status in (401, 403):
        raise _blocked(publisher)
    if reply.status != 200:
        raise FetchError(
            Outcome.BAD_REPLY, f"{publisher} answered HTTP {reply.status}; check its base address."
        )


def _parsed(
    reply: Reply, name: str, publisher: str, parse: Callable[[str, str], Delivery]
) -> Parsed:
    try:
        return Parsed(RawFile(name, reply.url, reply.body), parse(decode(reply.body, name), name))
    except omip.NoTableError:
        raise FetchError(
            Outcome.BLOCKED,
            "OMIP has blocked us: it sends pages with no table when asked too fast. Fetch again "
            "later, or raise MIBEL_HTTP_PAUSE.",
            retry_after_seconds=0,
        ) from None
    except InputError as error:
        raise _bad_reply(publisher, error) from None


def _blocked(publisher: str) -> FetchError:
    return FetchError(
        Outcome.BLOCKED,
        f"{publisher}'s firewall has blocked this machine; fetch again later or from another "
        "network, or download the files and import them.",
    )


def _bad_reply(publisher: str, error: InputError) -> FetchError:
    """Asked again, since a reply that is cut off looks the same."""
    return FetchError(Outcome.BAD_REPLY, f"{publisher}'s reply was not stored: {error}", 0)
