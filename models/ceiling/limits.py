"""What a ceiling leaves out."""

from models.portfolio.portfolio import Portfolio


def limits_dropped(portfolio: Portfolio) -> list[str]:
    """Those of this portfolio that its ceiling does not keep, so that nothing could reach it."""
    stores, plants = portfolio.storage, portfolio.plants
    delivers = any(contract.cover == "own" for contract in portfolio.bilateral) or any(
        future.settlement == "physical" for future in portfolio.future
    )
    has = {
        "the duty to run for contracts": delivers,
        "the after-market contracts' limits": portfolio.generic_unit,
        "emission limits": portfolio.emissions.limits_kg,
        "the risk limit": portfolio.risk.min_cvar is not None,
        "grid connections": portfolio.connection,
        "limits on starts": any(plant.max_starts_per_day is not None for plant in plants),
        "minimum flows": any(store.min_charge_mw or store.min_discharge_mw for store in stores),
        "cycle limits": any(store.max_cycles for store in stores),
    }
    return [limit for limit, applies in has.items() if applies]
