"""What `mibel ui` and `dagster dev` load."""

from orchestration.catalogue import definitions_of
from orchestration.cli import spare_the_collector
from orchestration.home import home_to_look_at

spare_the_collector()  # each run is a new process, which goes on to load the solver's libraries
definitions = definitions_of(home_to_look_at())
