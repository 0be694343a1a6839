"""Opening a life cycle, so that a step can solve its stages one after another."""

from collections.abc import Sequence

import numpy as np

from riverdrift.parallel import largest
from riverdrift.population.fields import Transfer
from riverdrift.population.operators import Operators

_SLOW = 0.6  # A rate times the longest step, up to which it can be taken explicitly.


def slow_transfers(samples: Sequence[Operators], times: np.ndarray, longest_step: float) -> frozenset[Transfer]:
    """Those into each species' longest-lived stage, if they and it are slow under all these flows and times.

    Newborn that drift may be gone within a step, so only those that stay on the bed count as slow.
    """
    community = samples[0].community

    def per_step(keys: list[str]) -> float:
        rates = (
            sum(each.environment.nodal(key, time) * each.flow.wet for key in keys) for each in samples for time in times
        )
        return longest_step * max(largest(samples[0].layout.comm, rate) for rate in rates)

    slow: set[Transfer] = set()
    for name in community.members:
        stages = community.ecology.stages_of(name)
        if len(stages) > 1:
            ends = {
                stage.name: ["mortality", *(f"becomes.{label}" for label in stage.traits.becomes)] for stage in stages
            }
            turnover = {stage.name: per_step([f"{stage.key}.{key}" for key in ends[stage.name]]) for stage in stages}
            slowest = min(turnover, key=turnover.__getitem__)
            into = [
                each
                for each in community.transfers
                if each.target == slowest != each.source and each.source in turnover
            ]
            if turnover[slowest] <= _SLOW and all(
                community.stages[slowest].traits.on_bed if each.is_birth else per_step([each.rate_key]) <= _SLOW
                for each in into
            ):
                slow.update(into)
    return frozenset(slow)
