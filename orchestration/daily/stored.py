"""A stored solve with the inputs that it had, whatever the portfolio file says now."""

from dataclasses import dataclass, replace
from datetime import date

from ingest.portfolio_file import parse_portfolio
from models.market.orders import Bid
from models.portfolio.company import Company, company_on
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.scenarios.past.indices import by_index
from sql import bids, fans, feeds, nominations, portfolios
from sql.store import Row, Session, Store


@dataclass(frozen=True, eq=False)
class StoredBid:
    """`row` is the solve's row of the view `solves`."""

    row: Row
    company: Company
    fan: Fan
    bid: Bid

    @property
    def solve_id(self) -> int:
        return self.row["solve_id"]

    @property
    def portfolio(self) -> Portfolio:
        return self.company.portfolio


def load_standing(store: Store, portfolio: str, day: date) -> StoredBid | None:
    with store.read() as session:
        row = bids.standing_row(session, portfolio, day)
        return load_stored(session, row) if row else None


def load_stored(session: Session, row: Row) -> StoredBid:
    portfolio = portfolio_as_it_was(session, row["portfolio_version_id"])
    states = bids.load_start_states(session, row["solve_id"])
    index_prices = by_index(feeds.load_index_prices(session, row["solve_id"]))
    company = company_on(portfolio, fans.horizon_of(session, row["fan_id"]), states, index_prices)
    return StoredBid(
        row,
        replace(company, nominated_mw=nominations.load_held(session, row["solve_id"])),
        fans.load_fan(session, row["fan_id"]),
        bids.load_bid(session, row["solve_id"]),
    )


def portfolio_as_it_was(session: Session, portfolio_version_id: int) -> Portfolio:
    version = portfolios.version_row(session, portfolio_version_id)
    return parse_portfolio(version["text"], version["path"])
