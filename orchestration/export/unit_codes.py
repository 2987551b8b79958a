"""The codes of the company's offer units at OMIE."""

from models.portfolio.portfolio import Portfolio
from models.units.generic.table import GENERIC_UNIT_ID

# No real code looks like it, so it cannot be sent by mistake.
NO_CODE = "(missing)"


def unit_codes(portfolio: Portfolio) -> dict[tuple[str, str], str | None]:
    """By unit and side, for each side on which the unit can offer. None where none is given."""
    codes = {(u.id, side): code for u in portfolio.listings for side, code in u.codes.items()}
    if generic := portfolio.generic_unit:
        codes[GENERIC_UNIT_ID, "sell"] = generic.omie_code
        codes[GENERIC_UNIT_ID, "buy"] = generic.omie_purchase_code
    elif portfolio.has_generic_unit:
        given = (contract.omie_code for contract in portfolio.bilateral)
        codes[GENERIC_UNIT_ID, "buy"] = next(filter(None, given), None)
    return codes


def about_missing_codes(portfolio: Portfolio) -> list[str]:
    """A sentence that names each key to add, if any code is missing."""
    lacking: dict[str, list[str]] = {}
    for (unit, side), code in unit_codes(portfolio).items():
        if code:
            continue
        key = "omie_code" if side == "sell" else "omie_purchase_code"
        if unit != GENERIC_UNIT_ID or not portfolio.has_generic_unit:
            place = unit
        elif portfolio.generic_unit:
            place = "[generic_unit]"
        else:
            key, place = "omie_code", 'a [[bilateral]] with cover = "market"'
        lacking.setdefault(key, []).append(place)
    keys = "; ".join(f"{key} to {', '.join(places)}" for key, places in lacking.items())
    sentence = f"Where a unit's code is not given, orders.csv has {NO_CODE} and cannot be sent."
    return [f"{sentence} Add {keys}."] if lacking else []
