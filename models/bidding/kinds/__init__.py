"""How each kind of flexible unit is bid. The rest of the bid knows them only through here."""

from collections.abc import Iterator, Sequence
from typing import Any

from models.bidding.kinds.kind import FlexibleKind
from models.bidding.kinds.storage import StorageKind
from models.units.flexible.unit import FlexibleUnit
from models.units.storage.store import Store

KINDS: dict[type[FlexibleUnit], FlexibleKind[Any]] = {Store: StorageKind()}


def kind_of(unit: FlexibleUnit) -> FlexibleKind[Any]:
    return KINDS[type(unit)]


def by_kind(
    units: Sequence[FlexibleUnit],
) -> Iterator[tuple[FlexibleKind[Any], list[FlexibleUnit]]]:
    for kind in dict.fromkeys(map(kind_of, units)):
        yield kind, [unit for unit in units if kind_of(unit) is kind]
