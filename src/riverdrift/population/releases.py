"""Individuals that are put in at one place, at an instant or over a time."""

import numpy as np

from riverdrift.errors import InputWarning
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.probes import Probes
from riverdrift.parallel import warn
from riverdrift.population.community import Community
from riverdrift.population.kinetics import TERM, new_ledger
from riverdrift.scenario.life import Stocking
from riverdrift.solvers.layout import Layout


class Releases:
    """Each is shared among the corners of its cell, so its number and its mean place are exact on any mesh."""

    def __init__(self, community: Community, mesh: Mesh, layout: Layout) -> None:
        self._community, self._layout = community, layout
        stated = [each for each, _ in community.releases]
        places = Probes(mesh, [each.release for each in stated], [each.key for each in stated])
        self._shares = [layout.add_up(*places.corners(index)) for index in range(len(stated))]

    def at_instant(self, time: float, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers that each field gets at each node, and what that adds to the budget on this rank."""
        amounts = [float(when.starts_at(time) and not when.duration) for _, when in self._community.releases]
        return self._placed(amounts, active)

    def under_way(self, time: float, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same, per time."""
        return self._placed(
            [when.duration and when.at(time)[0] / when.duration for _, when in self._community.releases], active
        )

    def _placed(self, amounts: list[float], active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        numbers, ledger = np.zeros(active.shape), new_ledger(len(active))
        for (stocking, _), shares, amount in zip(self._community.releases, self._shares, amounts, strict=True):
            if not (number := amount * stocking.release.number):
                continue
            own, counted = self._community.row_of[stocking.stage], number * (self._layout.comm.rank == 0)
            ledger[TERM["released"], own] += counted
            if (row := self._home(stocking, shares, active)) is None:
                ledger[TERM["stranded"], own] += counted
            else:
                numbers[row] += number * shares * active[row] / self._layout.sum(shares * active[row])
        return numbers, ledger

    def _home(self, stocking: Stocking, shares: np.ndarray, active: np.ndarray) -> int | None:
        """The stage's own field, or else its field on the dry bed, if either has room there."""
        community = self._community
        own, *others = community.stage_rows(stocking.stage)
        for row in (own, *(row for row in others if not community.awake[row])):
            if self._layout.sum(shares * active[row]) > 0:
                return row
        lost = "falls on a dry bed or a hostile end, so all of it is lost at once"
        warn(self._layout.comm, f"{stocking.key} {lost}", InputWarning)
        return None
