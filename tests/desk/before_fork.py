"""The fork server loads this once, so that every kill lands in the command's own work."""

import gc
from importlib import import_module

from orchestration.cli import build_app, spare_the_collector
from tests.speed import tune_this_process

MODULES = (
    *("models.sequence", "orchestration.export.workbook", "orchestration.feeds.fetching"),
    *("orchestration.runtime.runs", "pandera.strategies", "tests.desk.victim"),
)

spare_the_collector(one_day=True)
tune_this_process()
build_app()
for name in MODULES:
    import_module(name)
gc.freeze()
