"""Units of measure as headers and titles write them, and their factors to the product's own."""

import re
from dataclasses import dataclass
from enum import StrEnum


class Measure(StrEnum):
    POWER = "MW"
    ENERGY = "MWh"
    ENERGY_PRICE = "EUR/MWh"
    CAPACITY_PRICE = "EUR/MW"
    CARBON_PRICE = "EUR/t"
    MONEY = "EUR"
    FOREIGN_PRICE = "another currency"
    OTHER = "another unit"


@dataclass(frozen=True)
class Unit:
    """A value in this unit, times `factor`, is in the unit that `measure` names."""

    written: str
    measure: Measure
    factor: float = 1


_EURO = r"(?:\u20ac|euros?|eur)"
_CENT = rf"(?:c(?:ts?|ents?|[e\u00e9]ntimos)?\.? ?(?:de )?{_EURO}?|(?:euro|\u20ac) ?c(?:ents?|ts?))"
_PER = r"(?: ?/ ?|[ _](?:per|por)[ _]|_)"
_A_QUARTER = r" ?(?:/|per|por) ?(?:15 ?min(?:utes)?|qh|isp|quarter[- ]hour)"
_UNIT = (
    rf"(?:(?P<euro>{_EURO})|(?P<cent>{_CENT})){_PER}"
    r"(?:(?P<per>[kmg]) ?w(?P<per_hour>h| ?[/.\u00b7*] ?h)?"
    rf"(?P<per_quarter>{_A_QUARTER})?"
    r"|(?P<tonne>t(?:on|onne|onelada|m)?(?: ?co[2\u2082](?:e|eq)?)?))"
    r"|(?P<foreign>(?:usd|gbp|us\$|\$|\u00a3|pta|p(?=/))(?: ?/ ?\w+)?"
    rf"|{_EURO} ?/ ?\w+)"
    r"|(?P<prefix>[kmg] ?w|(?:kilo|mega|giga)(?:watt|vatio)s?)"
    r"(?P<hours>[ .\u00b7-]?h(?:ours?|oras?)?"
    rf"(?:(?P<hourly>/h)|(?P<quarterly>{_A_QUARTER}))?)?"
)
_ONLY_IN_HEADERS = rf"|(?P<watts>wh?)|(?P<money>{_EURO})|%|p\.?u\.?|m/s|[km]va(?:rh?)?"
_WHOLE = re.compile(_UNIT + _ONLY_IN_HEADERS, re.IGNORECASE)
_IN_TEXT = re.compile(rf"(?<![^\W_])(?:{_UNIT})(?![^\W_])", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[\uff08]\s*(?:(?:in|en|em) )?([^()\[\]]*?)\s*[)\]\uff09]")
_FIELD = re.compile(r"(?im)\b(?:units?|unidad(?:es?)?|uom)[:;= ]+(\S+)$")
_SUFFIX = re.compile(rf"(?<!\d)[ _,-]+(?:(?:in|en|em) )?(?P<unit>{_UNIT})\s*$", re.IGNORECASE)
# "A farm of 50 MW" and "price per MWh" do not say what the columns are in; "2026 kWh" does.
_NOT_A_STATEMENT = re.compile(
    r"((?<![\d/.:-])(?!20[1-4]\d )\d+([.,]\d+)* ?|/ ?|\b(per|por) )$", re.IGNORECASE
)
_MEGA = {"k": 1e-3, "m": 1.0, "g": 1e3}


def read_unit(text: str) -> Unit | None:
    """The unit that the whole text spells, brackets aside."""
    found = _WHOLE.fullmatch(text.strip().strip("()[]").strip())
    return _unit(found) if found else None


def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header without its unit, and that unit: 'Wind (kW)' and 'wind_kw' are in kW."""
    for found in _BRACKETED.finditer(header):
        within = units_in(found[1])  # "(mean kW)", "(MWh per period)"
        if unit := read_unit(found[1]) or (within[0] if len(within) == 1 else None):
            return (header[: found.start()] + header[found.end() :]).strip(), unit
    quantity, colon, farm = header.partition(":")
    if suffix := _SUFFIX.search(farm):
        return quantity + colon + farm[: suffix.start()], read_unit(suffix["unit"])
    if suffix := _SUFFIX.search(quantity):
        return quantity[: suffix.start()] + colon + farm, read_unit(suffix["unit"])
    return header, None


def units_in(title: str) -> list[Unit]:
    """The units that a title states."""
    fields = [unit for text in _FIELD.findall(title) if (unit := read_unit(text))]
    return fields + [
        _unit(found)
        for found in _IN_TEXT.finditer(title)
        if not _NOT_A_STATEMENT.search(title[max(0, found.start() - 20) : found.start()])
    ]


def _unit(found: re.Match[str]) -> Unit:
    parts, written = found.groupdict(), found[0]
    money = 0.01 if parts["cent"] else 1.0
    if parts["tonne"]:
        return Unit(written, Measure.CARBON_PRICE, money)
    if parts["per"]:
        factor = money / _MEGA[parts["per"].lower()]
        if parts["per_hour"]:
            return Unit(written, Measure.ENERGY_PRICE, factor)
        return Unit(written, Measure.CAPACITY_PRICE, factor * (4 if parts["per_quarter"] else 1))
    if parts["prefix"]:
        factor = _MEGA[parts["prefix"][0].lower()] * (4 if parts["quarterly"] else 1)
        is_energy = parts["hours"] and not (parts["hourly"] or parts["quarterly"])
        return Unit(written, Measure.ENERGY if is_energy else Measure.POWER, factor)
    if parts.get("watts"):
        return Unit(written, Measure.ENERGY if len(written) == 2 else Measure.POWER, 1e-6)
    if parts["foreign"]:
        return Unit(written, Measure.FOREIGN_PRICE)
    return Unit(written, Measure.MONEY if parts.get("money") else Measure.OTHER)
