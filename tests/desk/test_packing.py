"""Finished days take less room, and lose nothing."""

import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg

from orchestration.daily.export import copy_day, export_path
from orchestration.runtime.instance import open_instance
from orchestration.watch.packing import compact_ended_runs, pack_old_exports
from tests.desk.desk import DAY, mibel


def test_an_old_export_is_packed_whole_and_can_still_be_audited_and_copied(desk):
    task = desk.bid(desk.portfolio())
    folder, now = export_path(task), datetime.now(UTC)
    written = {file.name: file.read_bytes() for file in folder.glob("*.csv")}
    (folder / "notes.csv").write_text("the trader's own")
    (folder / "intraday_1").mkdir()
    (folder / "intraday_1" / "orders.csv").write_text("later orders")
    assert pack_old_exports(desk.home, now + timedelta(days=1000)) == 0
    desk.home.settings_file.write_text("pack_exports_days = 7")
    assert [pack_old_exports(desk.home, now + timedelta(days=n)) for n in (6, 8, 9)] == [0, 1, 0]
    left = {file.name for file in folder.iterdir()}
    assert left == {"csv.zip", "intraday_1", "notes.csv", "offers.xlsx", "summary.json"}
    with zipfile.ZipFile(folder / "csv.zip") as packed:
        assert {name: packed.read(name) for name in packed.namelist()} == written
    assert zipfile.Path(folder / "intraday_1/csv.zip", "orders.csv").read_text() == "later orders"
    assert "no change" in mibel("audit", task.source.path, "--day", DAY, folder).out
    copy_day(task, Path("copy"))
    assert Path("copy/orders.csv").read_bytes() == written["orders.csv"]
    assert not (folder / "csv.zip").exists()


def test_an_ended_run_s_log_shrinks_and_still_reads_and_writes(desk):
    with open_instance(desk.home) as instance:
        ended, running = (
            instance.add_run(dg.DagsterRun("j", status=status))
            for status in (dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.STARTED)
        )
        for run in (ended, running):
            instance.report_engine_event("before", run)
        compact_ended_runs(desk.home, instance)
        instance.report_engine_event("after", ended)
        assert [entry.message for entry in instance.all_logs(ended.run_id)] == ["before", "after"]
    logs = desk.home.dagster / "history" / "runs"
    small, large = ((logs / f"{run.run_id}.db").stat().st_size for run in (ended, running))
    assert small < large / 3
