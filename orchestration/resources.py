"""What the assets get from outside. Ask for it as `home: HomeResource`."""

import dagster as dg

from orchestration.home import Home
from sql.store import Store, publish_opened


class HomeResource(dg.ConfigurableResource):
    """The home folder. With `offline`, no feed is asked for anything."""

    path: str
    offline: bool = False

    @property
    def folder(self) -> Home:
        return Home.at(self.path)

    @property
    def store(self) -> Store:
        return self.folder.store

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        for problem in publish_opened():
            dg.get_dagster_logger().warning(problem)
