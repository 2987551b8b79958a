"""Requests to MIBGAS."""

from ingest.feeds.delivery import GAS, Parsed
from ingest.http.replies import yearly_table
from ingest.http.server import Server


def mibgas_year(server: Server, year: int) -> Parsed | None:
    """The file of that year's trading days, or None if there is none yet."""
    name = f"MIBGAS_Data_{year}.csv"
    return yearly_table(server, f"/en/file-access/{name}?path=AGNO_{year}/XLS", name, GAS)
