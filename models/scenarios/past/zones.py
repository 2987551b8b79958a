"""Imbalance and reserve prices by zone: REE sets Spain's, and REN Portugal's."""

from collections.abc import Sequence

import polars as pl


def in_zone(name: str, zone: str) -> str:
    """The stored name of a zone's series. Spain's has no suffix."""
    return name if zone == "ES" else f"{name}:{zone}"


def zonal_names(
    names: Sequence[str], zone: str, series: pl.DataFrame
) -> tuple[list[str], list[str]]:
    """The stored names under which a portfolio finds these series, and what to tell the user.

    A Portuguese history holds no prices that are known to be Spain's. It may hold those of a
    user's file that states no zone, which stand in when Portugal has none.
    """
    own, held = [in_zone(name, zone) for name in names], set(series["series"].unique())
    if zone == "ES" or held.intersection(own) or held.isdisjoint(names):
        return own, []
    return list(names), [
        f"The {' and '.join(names)} come from a file that states no zone, and may be Spain's. "
        f"Import Portugal's with `mibel import --zone {zone}`."
    ]
