"""What the assets get from outside. Ask for it as `home: HomeResource`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import dagster as dg

from orchestration.home import Home
from orchestration.runtime.instance import alive
from sql.store import Store, publish_opened


class HomeResource(dg.ConfigurableResource):
    """The home folder. With `offline`, no feed is asked for anything."""

    path: str
    offline: bool = False
    # The file that a command runs. It need not be one of the home's portfolios yet.
    portfolio: str | None = None

    @property
    def folder(self) -> Home:
        return Home.at(self.path)

    @property
    def store(self) -> Store:
        return self.folder.store

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        with alive(self.folder, context.run.run_id if context.run else "no-run"):
            try:
                yield self
            finally:
                for problem in publish_opened():
                    dg.get_dagster_logger().warning(problem)
