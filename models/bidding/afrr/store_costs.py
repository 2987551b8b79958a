"""What it costs a store to make room for reserve.

One MWh kept back serves many periods, so a MW has no cost of its own. The day is planned with the
reserve paid at a rising share of its forecast. Each share adds some MW to those held before, and
they divide the profit that they forgo in proportion to their forecast prices.
"""

from dataclasses import dataclass, replace

import numpy as np
from linopy import Model
from xarray import DataArray

from models.arrays import Floats, Ints
from models.bidding.afrr.stores import StoreTerms
from models.bidding.afrr.supply import MW_NOISE, Supply
from models.bidding.solver.parts import parts_of
from models.bidding.solver.relaxation import Relaxation
from models.errors import InfeasibleError, SolverError
from models.market.afrr import DIRECTIONS, AfrrPrices
from models.planning.deadline import Deadline
from models.planning.labelled import add_variable, labelled, numbered, previous, require, terms_of

_SHARES_OF_THE_FORECAST = (0.02, 0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.5)
# A forecast of nothing would keep even free room out of the offer.
_LEAST_FORECAST = 0.04
_SOLVER_NOISE = 1e-6


def store_supply(
    terms: StoreTerms, prices: Floats, forecast: AfrrPrices, deadline: Deadline
) -> Supply:
    """`forecast` is by the same periods as `prices`. Raises InfeasibleError if it has no plan."""
    program = _Program(terms, prices, deadline)
    paid = np.array([forecast.up, forecast.down]).clip(_LEAST_FORECAST)
    income = paid * terms.period_hours * (1 - terms.store.tax_rate)
    held = np.zeros(paid.shape, dtype=int)
    most = int(min(terms.reserve_mw, (terms.high_mw - terms.low_mw).max() + MW_NOISE))
    cost, place, ratio = np.full((*paid.shape, most), np.inf), np.arange(most), 0.0
    plan = program.best(terms.programme_mw, held)
    for share in _SHARES_OF_THE_FORECAST:
        wider = program.best(plan.net_mw, held, share * income)
        more = np.maximum(np.floor(wider.band_mw + _SOLVER_NOISE).astype(int), held)
        if (more > held).any():
            without, plan = plan, program.best(wider.net_mw, more)
            forgone_eur = without.profit_eur - plan.profit_eur
            ratio = max(ratio, forgone_eur / (income * (more - held)).sum())
            added = (held[..., None] <= place) & (place < more[..., None])
            cost, held = np.where(added, ratio * paid[..., None], cost), more
    # The program may spill sooner than the store would.
    band = terms.free_band(plan.net_mw)
    cost[place >= np.array([band.up_mw, band.down_mw])[..., None]] = np.inf
    return Supply(terms.store.id, dict(zip(DIRECTIONS, cost, strict=True)), plan.net_mw)


@dataclass(frozen=True, eq=False)
class _Plan:
    """`profit_eur` is from energy alone. `band_mw` is shaped (direction, period)."""

    net_mw: Floats
    band_mw: Floats
    profit_eur: float


class _Program:
    """The store's day as a linear program, solved again for each band and each pay."""

    def __init__(self, terms: StoreTerms, prices: Floats, deadline: Deadline) -> None:
        model = _model(terms, prices)
        (self.part,), self.deadline = parts_of(model, [], split=False), deadline

        def columns(name: str) -> Ints:
            return self.part.columns_of(terms_of(model[name].to_linexpr())[0]).indices

        self.charge, self.discharge = columns("charge_mw"), columns("discharge_mw")
        self.band = np.array([columns(f"{direction}_mw") for direction in DIRECTIONS])

    def best(self, known_mw: Floats, held_mw: Ints, eur_per_mw: Floats | float = 0.0) -> _Plan:
        """The best plan that holds at least those MW, as the net output `known_mw` does.

        Where it would charge and discharge at once, it may only go the way of `known_mw`.
        """
        part = self.part
        gain, lower, upper = part.gain.copy(), part.lower.copy(), part.upper.copy()
        gain[self.band], lower[self.band] = eur_per_mw, (held_mw - _SOLVER_NOISE).clip(0)
        opposite = np.where(known_mw < 0, self.discharge, self.charge)
        while True:
            linear = Relaxation(replace(part, gain=gain, lower=lower, upper=upper), presolve=False)
            answer = linear.solve(self.deadline)
            if answer.bound == -np.inf:
                raise InfeasibleError
            if (x := answer.solution) is None:
                raise SolverError("The time ran out before the stores' reserve was priced.")
            both = np.minimum(x[self.charge], x[self.discharge]) > MW_NOISE
            if not both.any():
                return _Plan(x[self.discharge] - x[self.charge], x[self.band], float(part.gain @ x))
            upper[opposite[both]] = 0


def _model(terms: StoreTerms, prices: Floats) -> Model:
    """Without a water value, the day ends no lower than the programme leaves it."""
    store, hours, model = terms.store, terms.period_hours, Model()
    period = numbered("period", len(prices))

    def table(values: Floats | float) -> DataArray:
        return labelled(values, period)

    low, high, last = terms.low_mw, terms.high_mw, period == len(prices)
    end_mwh = terms.levels_mwh(terms.programme_mw)[-1] if store.water_value is None else 0.0
    bounds: dict[str, tuple[Floats | float, Floats | float]] = {
        "charge_mw": ((-high).clip(0), (-low).clip(0)),
        "discharge_mw": (low.clip(0), high.clip(0)),
        "spill_mw": (0.0, store.inflow_mw),
        "level_mwh": (
            np.maximum(store.min_mwh, last * end_mwh).clip(max=store.max_mwh),
            store.max_mwh,
        ),
        "up_mw": (0.0, terms.reserve_mw),
        "down_mw": (0.0, terms.reserve_mw),
    }
    charge, discharge, spill, level, up, down = (
        add_variable(model, name, [period], table(least), table(most))
        for name, (least, most) in bounds.items()
    )
    before = previous(level, DataArray(store.level_mwh))
    drawn = discharge * (hours / store.discharge_efficiency)
    gain = charge * (hours * store.charge_efficiency) - drawn - spill * hours
    require(model, "level", level - before - gain == table(hours * store.inflow_mw))
    if np.isfinite(store.most_drawn_mwh):
        require(model, "cycles", drawn.sum() <= store.most_drawn_mwh)
    require(model, "room_up", discharge - charge + up <= table(high))
    require(model, "room_down", discharge - charge - down >= table(low))
    energy, room = terms.mwh_per_mw
    for when, mwh in (("start", before), ("end", level)):
        require(model, f"energy_up_{when}", mwh - up * energy >= table(store.min_mwh))
        require(model, f"energy_down_{when}", mwh + down * room <= table(store.max_mwh))
    profit = discharge * table(hours * store.margin(prices)) - charge * table(hours * prices)
    model.add_objective(
        (profit + level * table(last * (store.water_value or 0.0))).sum(), sense="max"
    )
    return model
