"""A store from before the gas and CO2 feeds."""

from sql import schema
from sql.store import Store

_ROWS = """
    INSERT INTO raw_files
    SELECT id, 'f', 'f', 'series', source, '', 0, 1, id::VARCHAR, false, false, now(), ''
    FROM (VALUES (1, 'esios'), (2, 'file')) AS files(id, source);
    INSERT INTO series_rows
    SELECT id, series, day::DATE, day::TIMESTAMPTZ, minutes, 5, day::TIMESTAMPTZ FROM (VALUES
        (1, 'reserve_up_price', '2024-11-19', 15), (1, 'reserve_down_price', '2024-11-19', 15),
        (1, 'reserve_up_price', '2024-11-20', 15), (1, 'reserve_up_price', '2018-01-01', 60),
        (1, 'surplus_price', '2024-11-19', 15), (2, 'reserve_up_price', '2024-11-18', 15)
    ) AS stored(id, series, day, minutes);
"""


def test_only_esioss_older_quarter_hourly_reserve_prices_are_multiplied(tmp_path, monkeypatch):
    scripts = schema.scripts
    released = {name: text for name, text in scripts("migrations").items() if name < "004"}
    with monkeypatch.context() as before:
        before.setattr(
            schema, "scripts", lambda f: released if f == "migrations" else {"v": "FROM migrations"}
        )
        with Store(tmp_path).write() as session:
            session.connection.execute(_ROWS)
    values = Store(tmp_path).query("SELECT value FROM series_rows ORDER BY rowid")[1]
    assert values == [(20,), (20,), (5,), (5,), (5,), (5,)]
