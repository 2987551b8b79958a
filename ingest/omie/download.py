"""Requests to OMIE. None stands for a file that is not there."""

from datetime import date
from functools import partial

from ingest.archives import unpacked
from ingest.feeds.delivery import Parsed, RawFile
from ingest.http.replies import bad_reply, require_success
from ingest.http.server import Reply, Server
from ingest.recognise import parse_file
from ingest.tables.grid import ZIP_MARK
from models.errors import InputError


def omie_day(server: Server, day: date, session: int | None, version: int) -> Parsed | None:
    """That version of one auction's file; the day-ahead auction's if there is no session."""
    kind = _omie_kind(session)
    name = f"{kind}_{day:%Y%m%d}{f'{session:02}' if session else ''}.{version}"
    return server.get(_omie_path(kind, name), partial(_omie_auction, name, day, session))


def omie_report(server: Server, day: date) -> Parsed | None:
    """The day's TXT report of day-ahead prices, which is all there is before 2018."""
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
            raise bad_reply("OMIE", InputError(f"{name} is not a zip file."))
        try:
            return [_member(member) for member in unpacked(RawFile(name, reply.url, reply.body))]
        except InputError as error:
            raise bad_reply("OMIE", error) from None

    return server.get(_omie_path(_omie_kind(session), name), judge)


def _omie_kind(session: int | None) -> str:
    return "marginalpibc" if session else "marginalpdbc"


def _omie_path(kind: str, name: str) -> str:
    return f"/es/file-download?parents={kind}&filename={name}"


def _omie_lacks(reply: Reply) -> bool:
    """A missing file is a 404, or a 200 with an empty body or a web page."""
    if reply.status == 404:
        return True
    require_success(reply, "OMIE")
    return reply.is_html or not reply.body.strip()


def _omie_auction(name: str, day: date, session: int | None, reply: Reply) -> Parsed | None:
    if _omie_lacks(reply):
        return None
    try:
        delivery = parse_file(RawFile(name, name, reply.body))[0]
    except InputError as error:
        raise bad_reply("OMIE", error) from None
    if (delivery.day, delivery.session) != (day, session):
        raise bad_reply("OMIE", InputError(f"{name} holds another auction's prices."))
    return Parsed(RawFile(name, reply.url, reply.body), delivery)


def _member(member: RawFile | InputError) -> Parsed | InputError:
    if isinstance(member, InputError):
        return member
    try:
        return Parsed(member, parse_file(member)[0])
    except InputError as error:
        return error
