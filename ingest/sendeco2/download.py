"""Requests to SENDECO2."""

from ingest.feeds.delivery import CO2, Parsed
from ingest.http.replies import yearly_table
from ingest.http.server import Server


def sendeco2_year(server: Server, year: int) -> Parsed | None:
    """The file of that year's trading days, or None if there is none yet."""
    path = f"/site_sendeco/service/download-csv.php?year={year}"
    return yearly_table(server, path, f"sendeco2_{year}.csv", CO2)
