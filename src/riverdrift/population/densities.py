"""The densities that are shown of a state: those of its fields, and the sum of each species' stages."""

import numpy as np

from riverdrift.forms.reactions import dry_of
from riverdrift.population.operators import Operators


def densities(operators: Operators, state: np.ndarray) -> dict[str, np.ndarray]:
    """What lives on the bed is also shown where it waits dry. A sum is per area of bed if any of its stages is."""
    community = operators.community
    shown = {field.name: density for field, density in zip(community.fields, state, strict=True)}
    for name, stage in community.stages.items():
        if stage.traits.lives_on_bed and not community.awake[community.stage_rows(name)].all():
            shown[name] = np.where(operators.flow.wet, shown[name], shown[dry_of(name)])
    for name in community.members:
        if name not in community.stages:
            on_bed = {stage.name: stage.traits.lives_on_bed for stage in community.ecology.stages_of(name)}
            depth = operators.environment.mean_depth if any(on_bed.values()) else 1.0
            shown[name] = np.sum([shown[each] * (1.0 if on_bed[each] else depth) for each in on_bed], axis=0)
    return shown


def weights(operators: Operators) -> dict[str, np.ndarray]:
    """For each of those, the water or bed that each node stands for, where this rank counts it."""
    community, owned = operators.community, operators.layout.owned
    found = {field.name: weights for field, weights in zip(community.fields, operators.weights, strict=True)}
    for row in np.flatnonzero(~community.awake):  # A section that is all dry has the mean of its dry bed.
        stage = community.fields[row].stage
        found[stage] = found[stage] + 1e-9 * operators.weights[row]
    for name in community.members:
        on_bed = any(stage.traits.lives_on_bed for stage in community.ecology.stages_of(name))
        found.setdefault(name, (operators.flow.bed_area if on_bed else operators.flow.volume) * owned)
    return found
