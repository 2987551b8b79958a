"""What `mibel ui` and `dagster dev` load."""

from orchestration.catalogue import definitions_of
from orchestration.home import home_to_look_at

definitions = definitions_of(home_to_look_at())
