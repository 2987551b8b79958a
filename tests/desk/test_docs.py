"""The demo, and on its home the example queries and the commands in the README and docs/.

`sh`, `python` and `sql` blocks are run. The `mibel` commands of `console` blocks need the
network, real data or a long time, so only their options are checked.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from orchestration.cli import build_app
from orchestration.demo import DEMO_DAYS, simulate_for
from orchestration.home import Home
from sql.schema import scripts
from tests.desk.desk import mibel
from tests.speed import stores_kept_open

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS_A_SHELL = re.compile(r"[|&<>$*`;]|^(?!mibel )", re.MULTILINE)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    home = Home.at(tmp_path_factory.mktemp("demo") / "mibel-demo")
    with pytest.MonkeyPatch.context() as patch, stores_kept_open():
        patch.setenv("MIBEL_HOME", str(home.path))
        return home, mibel("demo")


@pytest.fixture
def home(demo, tmp_path, monkeypatch):
    # A copied analysts' file would be checked row by row; a missing one is simply made again.
    copies = shutil.ignore_patterns("copies", "mibel.duckdb")
    home = Home.at(shutil.copytree(demo[0].path, tmp_path / "mibel-demo", ignore=copies))
    home.store.publish()
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MIBEL_HOME", str(home.path))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    return home


def blocks(page_path):
    found = re.findall(r"^```(\w+)\n(.*?)\n```", page_path.read_text(), re.MULTILINE | re.DOTALL)
    return [(language, text.replace("\\\n", "")) for language, text in found]


def each_page_with(*languages):
    pages = [path for path in PAGES if any(kind in languages for kind, _ in blocks(path))]
    return pytest.mark.parametrize("page_path", pages, ids=lambda path: path.name)


def test_the_demo_settles_a_labelled_week_and_says_what_comes_next(demo):
    home, reply = demo
    assert reply.status == 0, reply.err
    for text in ("SIMULATED", *map(str, DEMO_DAYS), "mibel ui", "mibel init"):
        assert text in reply.out
    settled = "SELECT count(realized_profit), bool_and(simulated) FROM profits"
    assert home.store.query(settled)[1] == [(7, True)]
    assert home.store.query("SELECT DISTINCT source FROM day_ahead_prices")[1] == [("omie",)]
    assert home.store.query("FROM alerts")[1] == []


def test_a_second_demo_adds_nothing_and_any_other_day_can_be_simulated(home):
    assert len(mibel("demo", "--json").json["days"]) == 7
    assert home.store.query("SELECT count(*) FROM solves")[1] == [(7,)]
    later = DEMO_DAYS[-1].replace(day=31)
    simulate_for(home, later, later)
    assert home.store.query("SELECT max(day) FROM day_ahead_prices")[1] == [(later,)]


@pytest.mark.parametrize("name", scripts("queries"))
def test_an_example_query_answers(demo, name):
    _, rows = demo[0].store.query(scripts("queries")[name])
    # The demo has no gaps, and no orders but curves.
    assert bool(rows) == (name not in ("feed_gaps.sql", "orders_cleared.sql"))


@each_page_with("sh", "python", "sql", "toml")
def test_the_commands_of_a_page_run(page_path, home, store_kept_open):
    for language, text in blocks(page_path):
        if language == "sh" and not NEEDS_A_SHELL.search(text):
            for line in text.splitlines():
                reply = mibel(*shlex.split(line, comments=True)[1:])
                assert reply.status == 0, f"{line}\n{reply.err}"
        elif language == "python":
            exec(compile(text, page_path.name, "exec"), {"__name__": "__main__"})
        elif language == "sh":
            program = ["bash", "-e", "-o", "pipefail", "-c", text]
            done = subprocess.run(program, capture_output=True, text=True)
            assert done.returncode == 0, f"{text}\n{done.stderr}"
        elif language == "sql":
            home.store.query(text)
        elif language == "toml":
            tomllib.loads(text)


@each_page_with("console")
def test_the_other_commands_of_a_page_exist(page_path):
    shown = "\n".join(text for language, text in blocks(page_path) if language == "console")
    for line in re.findall(r"^\$ (?:\w+=\S+ )*\S*mibel (.*)", shown, re.MULTILINE):
        words, command = shlex.split(line, comments=True), typer.main.get_command(build_app())
        while hasattr(command, "commands") and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        known = {name for option in command.params for name in option.opts} | {"--json", "--help"}
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known, line


@pytest.mark.parametrize("page_path", PAGES, ids=lambda path: path.name)
def test_the_links_of_a_page_lead_somewhere(page_path):
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", page_path.read_text()):
        assert (page_path.parent / target).exists(), target


def test_no_help_text_shows_a_python_type_or_a_range():
    for name in typer.main.get_command(build_app()).commands:
        reply = mibel(name, "--help")
        assert reply.out.startswith(f"Usage: mibel {name} ")
        assert not re.search(r"[<>{}]|\[\[", reply.out), reply.out
    assert "--session N" in mibel("intraday", "--help").out
    assert "--orders curves|blocks|complex" in mibel("backtest", "--help").out


def test_every_command_and_view_is_documented(demo):
    commands = (ROOT / "docs" / "commands.md").read_text()
    for name in typer.main.get_command(build_app()).commands:
        assert re.search(f"`{name}[ `]", commands), name
    manual = "".join(path.read_text() for path in PAGES)
    views = demo[0].store.query("SELECT view_name FROM duckdb_views() WHERE NOT internal")[1]
    assert [view for (view,) in views if f"`{view}`" not in manual] == []
