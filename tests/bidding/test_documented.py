import re
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from models.portfolio.portfolio import Portfolio

ROOT = Path(__file__).parents[2]


def test_every_constraint_is_in_the_manual():
    paths = [*(ROOT / "models/bidding").rglob("*.py"), *(ROOT / "models/units").rglob("*.py")]
    code = "".join(path.read_text() for path in paths)
    calls = (
        r"(?:require|rise_with_price|add_convex_cost|limit_\w+)\(\s*(?:[\w.]*(?:model|ledger),\s*)?"
    )
    names = set(re.findall(calls + r'f?"(?:\{\w+\}_?)?(\w+)"', code))
    manual = (ROOT / "docs/model.md").read_text()
    assert len(names) > 40
    assert {name for name in names if f"{name}`" not in manual} == set()


def keys_of(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for part in get_args(kind):
        yield from keys_of(part)


def test_every_key_is_in_the_manual():
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("portfolio.md", "fans.md"))
    assert set(keys_of(Portfolio)) - set(re.findall(r"\w+", manual)) == set()
