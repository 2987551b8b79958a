"""What a release stored still opens, and a program written against it still works."""

import json
import re
import runpy
import shlex

import duckdb
import pytest

from sql.store import Store
from tests.released import surface, usage
from tests.released.usage import FIRST_DAY, SECOND_DAY, mibel


def views_of(database, names=None):
    """Each view's columns with their types, and its rows."""
    with duckdb.connect(database, read_only=True) as connection:
        listed = connection.sql("SELECT view_name FROM duckdb_views() WHERE NOT internal")
        return {
            name: (
                [row[:2] for row in connection.sql(f"DESCRIBE {name}").fetchall()],
                connection.sql(f"FROM {name} ORDER BY ALL").fetchall(),
            )
            for name in names or [name for (name,) in listed.fetchall()]
        }


def key_paths(value, path=""):
    """Such as `lines[].unit`."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if isinstance(value, dict):
        inner = (key_paths(item, f"{path}.{key}") for key, item in value.items())
        return {f"{path}.{key}" for key in value}.union(*inner)
    return set()


def changes(then, now, path=""):
    """Where `now` lacks something of `then`, or has another value. It may have more keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = {key: (value, now.get(key, "MISSING")) for key, value in then.items()}
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = dict(enumerate(zip(then, now, strict=True)))
    else:
        return [] if then == now else [f"{path}: {then} became {now}"]
    return [found for key, pair in pairs.items() for found in changes(*pair, f"{path}/{key}")]


def accepts_the_same_calls(then, now):
    """The old parameters keep their place, kind and default, and new ones are optional."""
    if then is None or now is None:
        return then is None
    kept = all(
        old[:2] == new[:2] and old[2] in ("required", new[2])
        for old, new in zip(then, now, strict=False)
    )
    added = [default for _, kind, default in now[len(then) :] if not kind.startswith("VAR_")]
    return kept and len(now) >= len(then) and "required" not in added


def broken_members(then, now):
    return [
        f"{owner}: {member}"
        for owner, members in then.items()
        for member, parameters in members.items()
        if member not in now.get(owner, {})
        or not accepts_the_same_calls(parameters, now[owner][member])
    ]


@pytest.fixture(scope="session")
def today(release):
    return json.loads(json.dumps(surface.describe(release.tree / "examples")))


def test_every_view_keeps_its_columns_and_rows(home):
    store = Store(home)
    then = views_of(store.path)
    assert [name for name, (_, rows) in then.items() if not rows] == []
    assert store.publish() == []
    for database in (store.path, home / "mibel.duckdb"):
        for name, now in views_of(database, then).items():
            assert now == then[name], name


def test_the_home_is_bid_on_further_with_the_same_commands_keys_and_files(release, home):
    then, now = release.used, usage.use(SECOND_DAY)
    failing = {name: reply["status"] for name, reply in now["replies"].items() if reply["status"]}
    assert failing == {"bid short": 1, "solve short": 1, "alerts": 1, "bad input": 2}, now
    for name, reply in then["replies"].items():
        assert now["replies"][name]["status"] == reply["status"], name
        assert now["replies"][name]["json"].get("status") == reply["json"].get("status"), name
        assert key_paths(reply["json"]) - key_paths(now["replies"][name]["json"]) == set(), name
    for folder, layout in then["exports"].items():
        for name, columns in layout.items():
            assert set(columns) - set(now["exports"][folder][name]) == set(), (folder, name)
    carried = "SELECT previous_solve_id FROM solves WHERE portfolio = 'orders' ORDER BY solve_id"
    assert mibel(["sql", carried])["json"]["rows"] == [[None], [2]]


def test_the_release_s_own_bids_are_settled_replayed_and_replaced(home):
    settled = mibel(f"settle orders.toml --day {FIRST_DAY}")["json"]
    assert (settled["solve_id"], settled["realized_profit"]) == (2, 126_000)
    replayed = mibel(f"replay orders --day {FIRST_DAY}")["json"]
    assert replayed["differences"]["fan"] == []
    assert replayed["expected_profit"] == replayed["stored_expected_profit"] == 126_000
    assert mibel(f"report curves --day {FIRST_DAY}")["status"] == 0
    assert mibel(f"bid orders.toml --day {FIRST_DAY}")["json"]["stands"]


def test_the_release_s_documented_queries_run(release, home):
    pages = "".join(path.read_text() for path in (release.tree / "docs").glob("*.md"))
    queries = [path.read_text() for path in (release.tree / "sql" / "queries").glob("*.sql")]
    queries += re.findall(r"^```sql\n(.*?)```", pages, re.MULTILINE | re.DOTALL)
    queries += [shlex.split(line)[0] for line in re.findall(r'^mibel sql (".*)', pages, re.M)]
    assert len(queries) > 20
    for query in queries:
        Store(home).query(query)


def test_the_release_s_python_example_runs(release, monkeypatch, tmp_path):
    page = (release.tree / "docs" / "architecture.md").read_text()
    (example := tmp_path / "example.py").write_text(page.split("```python")[1].split("```")[0])
    monkeypatch.chdir(release.tree)
    assert runpy.run_path(str(example))["result"].status == "optimal"


def test_every_command_keeps_its_options(release, today):
    assert "blocks" in release.surface["commands"]["mibel backtest"]["--orders"]["choices"]
    for command, then in release.surface["commands"].items():
        now = today["commands"][command]
        for name, option in now.items():
            old = then.get(name, {"required": False})
            assert option["required"] <= old["required"], (command, name)
        for name, option in then.items():
            assert set(option["choices"]) <= set(now[name]["choices"]), (command, name)
            assert option["required"] or option["default"] == now[name]["default"], (command, name)


def test_every_portfolio_key_keeps_its_default_and_new_ones_are_optional(release, today):
    then, now = release.surface["portfolio keys"], today["portfolio keys"]
    assert set(then) - set(now) == set()
    assert changes({key: old for key, old in then.items() if old != "required"}, now) == []
    old_tables = {key.rpartition(".")[0] for key in then}
    new_keys = [key for key in now.keys() - then if key.rpartition(".")[0] in old_tables]
    assert [key for key in new_keys if now[key] == "required"] == []
    assert changes(release.surface["examples"], today["examples"]) == []


def test_every_python_name_keeps_its_signature(release, today):
    names = release.surface["names"]
    assert {"models.desk.solve_exact", "models.desk.EXACT_GAP"} <= set(names)
    assert broken_members(names, {name: surface.describe_name(name) for name in names}) == []
    assert {"BidResult", "Bid", "Settlement", "AuditReport"} <= set(release.surface["returned"])
    assert broken_members(release.surface["returned"], today["returned"]) == []


@pytest.mark.parametrize(
    ("function", "accepted"),
    [
        (lambda fan, gap=1, extra=None: None, True),
        (lambda fan=None, gap=1: None, True),
        (lambda fan, extra=None, gap=1: None, False),
        (lambda fan, gap=2: None, False),
        (lambda fan, gap: None, False),
        (lambda fan, gap=1, *, extra: None, False),
        (lambda fan, *, gap=1: None, False),
        (lambda fan: None, False),
    ],
)
def test_a_changed_signature_is_noticed(function, accepted):
    then = surface.parameters(lambda fan, gap=1: None)
    assert accepts_the_same_calls(then, surface.parameters(function)) == accepted
