"""Each kind of river: one module that turns its table in the scenario into a mesh and a flow."""

from collections.abc import Callable

from riverdrift.hydraulics.kinds.imported import ImportedRiver
from riverdrift.hydraulics.kinds.meander import MeanderRiver
from riverdrift.hydraulics.kinds.reach import ReachRiver
from riverdrift.hydraulics.kinds.surveyed import SurveyedRiver
from riverdrift.hydraulics.river import River

KINDS: dict[str, Callable[..., River]] = {
    "reach": ReachRiver,
    "meander": MeanderRiver,
    "surveyed": SurveyedRiver,
    "imported": ImportedRiver,
}
"""By `river.shape`."""
