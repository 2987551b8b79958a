"""What one backtest tries: a portfolio, with the command's choices laid over it, on some days."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

import models
from models.ceiling.limits import limits_dropped
from models.errors import InputError
from models.market.calendar import Horizon, days_between
from models.portfolio.company import company_on
from models.portfolio.portfolio import Portfolio
from models.portfolio.settings import MAX_PRICE_IMPACT
from models.scenarios.past.indices import FEED_OF
from orchestration.price_limits import PriceLimits, horizon_under
from sql.store import Row

_EARLIEST, _LATEST = date(1998, 1, 1), date(2099, 12, 31)


@dataclass(frozen=True)
class Trial:
    """`brief` leaves out the mean-price and yesterday's plans, and the values of information.

    `ceiling_only` leaves out the perfect plan as well.
    `impact` is the slope that the orders clear against, in EUR/MWh per GW.
    """

    portfolio: Portfolio
    first_day: date
    last_day: date
    reject_share: float = 0.0
    reject_seed: int = 0
    brief: bool = False
    price_limits: tuple[PriceLimits, ...] = ()
    impact: float = 0.0
    ceiling_only: bool = False

    @property
    def days(self) -> list[date]:
        return days_between(self.first_day, self.last_day)

    @property
    def orders(self) -> str:
        kinds = {self.portfolio.orders_of(plant) for plant in self.portfolio.plants}
        for store in self.portfolio.storage:
            kinds.add("blocks" if self.portfolio.offers_blocks(store) else "curves")
        return "+".join(sorted(kinds or {"curves"}))

    def horizon(self, day: date) -> Horizon:
        return horizon_under(self.price_limits, day)

    def check(self) -> None:
        """Refuse now what would stop the walk on a later day."""
        if self.last_day < self.first_day:
            raise InputError(f"--to {self.last_day} is before --from {self.first_day}; swap them.")
        if not 0 <= self.reject_share <= 1:
            raise InputError(
                f"--reject is {self.reject_share:g}; give a share from 0 to 1, as 0.1 for 10 %."
            )
        if self.reject_seed < 0:
            raise InputError(f"--reject-seed is {self.reject_seed}; give 0 or more.")
        if self.reject_share and self.orders == "curves":
            raise InputError(
                f"Portfolio {self.portfolio.name!r} offers only curves, which the auction never "
                "rejects in the money. Add --orders blocks or complex, or drop --reject."
            )
        if self.first_day < _EARLIEST or self.last_day > _LATEST:
            raise InputError(f"Give days from {_EARLIEST} to {_LATEST} with --from and --to.")
        any_prices = dict.fromkeys(FEED_OF, 0.0)  # the real ones are checked with the history
        company_on(self.portfolio, self.horizon(self.first_day), None, any_prices)

    def rejected_on(self, day: date) -> frozenset[str]:
        """The units whose conditional order fails that day, wherever and whenever it is walked."""
        plants = [*self.portfolio.plants, *self.portfolio.flexible]
        draws = np.random.default_rng([self.reject_seed, day.toordinal()]).random(len(plants))
        return frozenset(p.id for p, u in zip(plants, draws, strict=True) if u < self.reject_share)

    def row(self) -> Row:
        """Its columns of the table backtest_runs."""
        portfolio = self.portfolio
        return {name: value for name, value in vars(self).items() if name != "price_limits"} | {
            "portfolio": portfolio.name,
            "method": portfolio.scenarios.method,
            "orders": self.orders,
            "use_ree_forecasts": portfolio.scenarios.use_ree_forecasts,
            "portfolio_json": portfolio.model_dump_json(by_alias=True),
            "ceiling_drops": limits_dropped(portfolio),
            "version": version("mibel"),
        }

    def sha256(self, data_sha256: str) -> str:
        """Equal only if the results must be: an unfinished run is resumed by it."""
        settings = (self.first_day, self.last_day, self.reject_share, self.reject_seed, self.brief)
        limits = [self.horizon(day).price_limits for day in self.days]
        text = f"{self.portfolio.model_dump_json()} {settings} {self.impact} {limits}"
        text += f" {self.ceiling_only} {data_sha256} {code_sha256()}"
        return hashlib.sha256(text.encode()).hexdigest()


def trials_of(
    portfolios: Sequence[Portfolio],
    methods: Sequence[str] = (),
    orders: Sequence[str] = (),
    ree: bool = True,
    impact: float | None = None,
    **fields: Any,
) -> list[Trial]:
    """Every combination, checked. `fields` are the rest of a Trial.

    `impact` and a portfolio's `price_impact` each stand in for the other, if that is not given.
    """
    if impact is not None and not 0 <= impact <= MAX_PRICE_IMPACT:
        raise InputError(
            f"--impact is {impact:g}; give EUR/MWh for each 1,000 MW, from 0 to "
            f"{MAX_PRICE_IMPACT:,}. For Spain, 4 is a fair guess."
        )
    trials: list[Trial] = []
    for portfolio, method, kind in product(portfolios, methods or [""], orders or [""]):
        tried = _overridden(portfolio, method, kind, ree, impact)
        slope = tried.strategy.price_impact if impact is None else impact
        if (trial := Trial(tried, impact=float(slope or 0), **fields)) not in trials:
            trial.check()
            trials.append(trial)
    return trials


def _overridden(
    portfolio: Portfolio, method: str, orders: str, ree: bool, impact: float | None
) -> Portfolio:
    """Empty text keeps the portfolio's own. `orders` goes for every unit, whatever its key."""
    scenarios: dict[str, object] = {"method": method} if method else {}
    scenarios |= {} if ree else {"use_ree_forecasts": False}
    tables = dict(portfolio) | {"scenarios": dict(portfolio.scenarios) | scenarios}
    tables["strategy"] = dict(portfolio.strategy)
    if impact and portfolio.strategy.price_impact is None:
        tables["strategy"]["price_impact"] = impact
    if orders:
        tables["strategy"]["orders"] = orders
        for kind in ("thermal", "combined_cycle", "storage"):
            tables[kind] = [unit.model_copy(update={"orders": None}) for unit in tables[kind]]
    try:
        return Portfolio.model_validate(tables)
    except ValidationError as error:
        first = error.errors()[0]
        cause = "".join(f"{key}: " for key in first["loc"][-1:]) + first["msg"]
        raise InputError(
            f"Portfolio {portfolio.name!r}: {cause.removeprefix('Value error, ')}."
        ) from None


@cache
def code_sha256() -> str:
    """Of the code that decides a day's result. A version number misses a checkout's changes."""
    digest = hashlib.sha256()
    for folder in (Path(models.__file__).parent, Path(__file__).parent):
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()
