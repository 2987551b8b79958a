"""A backtest's ceiling, from the stored history of its days."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl

from models.ceiling.ceiling import ceiling_eur
from models.ceiling.days import PastDay
from models.portfolio.company import company_on
from models.scenarios.fan import Fan
from models.scenarios.generate import make_fan
from models.scenarios.inflows import inflow_series
from models.scenarios.past.history import History
from models.scenarios.past.outcomes import outcome_of
from models.settlement.real_day.quarters import Quarters
from orchestration.backtest.data import history_for
from orchestration.backtest.trial import Trial

_CEILINGS = {"day": pl.Date, "unit": pl.String, "ceiling_profit": pl.Float64}


def ceiling_rows(trial: Trial, history: History) -> pl.DataFrame:
    """Its rows of the table backtest_ceilings."""
    days = [_past_day(trial, day, history_for(history, trial, day)) for day in trial.days]
    rows = [
        (day, unit, eur + 0.0)
        for unit, by_day in ceiling_eur(days).items()
        for day, eur in zip(trial.days, by_day, strict=True)
    ]
    return pl.DataFrame(rows, _CEILINGS, orient="row")


def _past_day(trial: Trial, day: date, history: History) -> PastDay:
    """As in settlement, the mean of the bid's fan stands in for weather that is not stored."""
    portfolio, horizon = trial.portfolio, trial.horizon(day)
    outcome = outcome_of(portfolio, horizon, history)
    assert outcome, "the days were checked before the walk"
    company = company_on(portfolio, horizon, None, outcome.index_prices)
    quarters = Quarters(horizon)

    @cache
    def expected() -> Fan:
        return make_fan(portfolio, horizon, history).fan.mean()

    farm_mw, inflow_mw = {}, {}
    for farm in company.farms:
        if (holes := np.isnan(share := quarters.of(outcome.farm_share(farm.id)))).any():
            share = np.where(holes, quarters.of(expected().farm_share(farm)[0]), share)
        farm_mw[farm.id] = quarters.by_period(farm.blowing_mw(share))
    for store in inflow_series(portfolio):
        if (holes := np.isnan(mw := quarters.of(outcome.inflow_mw.get(store)))).any():
            mw = np.where(holes, quarters.of(expected().inflow_mw[store]), mw)
        inflow_mw[store] = quarters.by_period(mw)
    return PastDay(company, outcome.day_ahead, farm_mw, inflow_mw)
