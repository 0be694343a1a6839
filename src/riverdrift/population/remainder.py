"""The part of the reactions that a step takes explicitly: all but the rates of an empty river."""

from typing import Any

import numpy as np
import ufl

from riverdrift.forms import nodal
from riverdrift.forms.generated import Generated
from riverdrift.population.community import Community
from riverdrift.solvers.stepping import CHUNK

BUDGET = {"births": 1, "deaths": -1, "outflow": -1, "inflow": 1, "stranded": -1, "removed": -1, "rescaled": 1}
"""Each term of the budget, with the sign by which it adds to the total."""
TERM = {name: index for index, name in enumerate(BUDGET)}


class ExplicitRates:
    """Rates per head, each of one field and one term of the budget, and the C that evaluates them."""

    def __init__(self, community: Community) -> None:
        self.rare_symbols = [[nodal.symbol() for _ in community.fields] for _ in ("gain", "loss")]
        """For the rates that are taken implicitly, by gain or loss and then by row."""
        self.is_implicit = np.full((2, len(community.fields)), not community.timed_reactions)
        densities = [community.density_symbols[field.name] for field in community.fields]
        rates: dict[tuple[int, str], Any] = {}
        for name, level in community.extinction_densities.items():
            row, *others = community.rows[name]
            per_bed = densities[row] + sum(densities[other] * community.place.depth for other in others)
            rates[row, "removed"] = ufl.conditional(per_bed < level, community.rates[row].gain, 0)
            self.is_implicit[0, row] = False
        for row, own in enumerate(community.rates):
            for part, (term, rate) in enumerate((("births", own.gain), ("deaths", own.loss))):
                if not self.is_implicit[part, row]:
                    rates[row, term] = rate
                elif any(nodal.uses(rate, density) for density in densities):
                    rates[row, term] = rate - self.rare_symbols[part][row]
        self.terms = np.array([(row, TERM[term], BUDGET[term]) for row, term in rates], dtype=np.int64)
        row_of = {density.label(): row for row, density in enumerate(densities)}
        self.generated = Generated(list(rates.values()), row_of, CHUNK)
