"""What is valid in a portfolio file, yet probably not what its author meant."""

from collections.abc import Iterator, Sequence
from datetime import date

from models.portfolio.dated import Co2Price, FuelPrice
from models.portfolio.portfolio import Portfolio
from models.units.cycle.table import CombinedCycle, CycleMode
from models.units.thermal.table import Thermal

STALE_AFTER_DAYS = 60
# MWh of fuel for a MWh of power: efficiencies from 100 % down to 20 %.
_LEAST_HEAT_RATE, _MOST_HEAT_RATE = 1.0, 5.0
_PERCENTAGES = (20, 100)
# A real start costs tens of euros for each MW.
_LEAST_START_EUR, _LEAST_START_EUR_PER_MW = 20.0, 0.5


def prices_in_force(portfolio: Portfolio, day: date) -> list[FuelPrice | Co2Price]:
    """The entry of that day for each fuel that a unit burns, and for CO2."""
    fuels = dict.fromkeys(plant.fuel for plant in portfolio.plants if plant.fuel)
    tables: list[list[FuelPrice | Co2Price]] = [
        [entry for entry in portfolio.fuel_price if entry.fuel == fuel] for fuel in fuels
    ]
    tables.append([*portfolio.co2_price])
    begun = ([entry for entry in table if entry.first_day <= day] for table in tables)
    return [max(entries, key=lambda entry: entry.first_day) for entries in begun if entries]


def likely_slips(portfolio: Portfolio, day: date) -> list[str]:
    """A sentence for each, with its remedy."""
    slips = []
    for plant in portfolio.plants:
        modes: Sequence[Thermal | CycleMode] = plant.mode
        for number, mode in enumerate(modes, start=1):
            place = f"Unit {plant.id!r}" + (f", mode {number}" if len(modes) > 1 else "")
            found = (*_of_heat_rate(plant, mode), *_of_start_cost(mode))
            slips += [f"{place}: {slip}" for slip in found]
    return [*slips, *_of_co2(portfolio), *_of_prices(portfolio, day), *_of_tax(portfolio)]


def _of_heat_rate(plant: Thermal | CombinedCycle, mode: Thermal | CycleMode) -> Iterator[str]:
    rate, meaning = mode.heat_rate, "It is MWh of fuel for a MWh of power"
    if not rate:
        if plant.fuel:
            yield f"it burns {plant.fuel!r} with no heat_rate, so output takes no fuel. Add it."
    elif rate < _LEAST_HEAT_RATE or _PERCENTAGES[0] <= rate <= _PERCENTAGES[1]:
        meant = 1 / rate if rate < _LEAST_HEAT_RATE else 100 / rate
        yield f"heat_rate = {rate:g} looks like an efficiency. {meaning}: {meant:.2f} for that."
    elif rate > _MOST_HEAT_RATE:
        yield f"heat_rate = {rate:g} looks like another unit. {meaning}: divide GJ/MWh by 3.6."


def _of_start_cost(mode: Thermal | CycleMode) -> Iterator[str]:
    costs = mode.startup_cost if isinstance(mode.startup_cost, list) else [mode.startup_cost]
    least_eur = max(_LEAST_START_EUR, _LEAST_START_EUR_PER_MW * mode.max_mw)
    if low := [cost for cost in costs if 0 < cost < least_eur]:
        yield (
            f"startup_cost is only {low[0]:g} EUR. The point in {low[0]:.3f} is a decimal point: "
            f"if you mean thousands, write {1000 * low[0]:.0f}."
        )


def _of_co2(portfolio: Portfolio) -> Iterator[str]:
    rated = [p.id for p in portfolio.plants if p.co2_t_per_mwh or p.co2_t_per_eur]
    if not (portfolio.co2_price or portfolio.emissions.co2_price):
        if rated:
            yield (
                f"There is a CO2 rate for {', '.join(rated)} but no CO2 price, so emitting costs "
                "nothing. Add a [[co2_price]]."
            )
        return
    # A unit without a fuel may have its CO2 in linear_cost, if others show that the key is known.
    unrated = [p.id for p in portfolio.plants if p.id not in rated and (p.fuel or not rated)]
    if unrated:
        yield (
            f"There is a CO2 price but no CO2 rate for {', '.join(unrated)}, so it is not paid "
            "there. Add co2_t_per_mwh, which is about 0.37 for a combined cycle."
        )


def _of_prices(portfolio: Portfolio, day: date) -> Iterator[str]:
    burnt = {plant.fuel for plant in portfolio.plants}
    for fuel in dict.fromkeys(e.fuel for e in portfolio.fuel_price if e.fuel not in burnt):
        yield f"No unit burns {fuel!r}, so its price is not used. Give a unit fuel and heat_rate."
    for entry in prices_in_force(portfolio, day):
        if entry.index is None and (age_days := (day - entry.first_day).days) > STALE_AFTER_DAYS:
            is_fuel = isinstance(entry, FuelPrice)
            name = repr(entry.fuel) if isinstance(entry, FuelPrice) else "CO2"
            index = 'gas with index = "mibgas"' if is_fuel else 'it with index = "eua"'
            yield (
                f"The price of {name} may be stale: it is fixed at {entry.price:g} since "
                f"{entry.first_day}, {age_days:,} days ago. Add a newer entry, or follow {index}."
            )


def _of_tax(portfolio: Portfolio) -> Iterator[str]:
    tax = portfolio.charges.generation_tax
    if (
        portfolio.zone == "ES"
        and tax is None
        and (portfolio.plants or portfolio.farms or any(s.pays_tax for s in portfolio.storage))
    ):
        yield (
            "Spain taxes a generator's income, and these offers and profits leave that out. Add "
            '[charges] with generation_tax = "ES", or with 0 if you pay none.'
        )
    elif portfolio.zone != "ES" and tax == "ES":
        yield f'generation_tax = "ES" is Spain\'s tax, and the zone is {portfolio.zone}. Remove it.'
