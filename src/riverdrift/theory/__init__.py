"""Closed-form results for populations in a uniform river.

Arguments are keyword-only floats in SI units; the scaled equations of a paper are the case in which its
scales are 1. `growth_rate` is the net rate per head of a rare population (a scenario's `growth_rate` less
its `mortality`), and `velocity` is the downstream velocity that the organisms experience.

The papers cited are Pachepsky et al. (2005), Lutscher et al. (2007), Hilker and Lewis (2010), Vasilyeva and
Lutscher (2012) and Jin et al. (2014). `docs/theory.md` has the full references.
"""

from .benthic import benthic_critical_length, benthic_critical_velocity, benthic_speeds, fast_exchange_limit
from .competition import competition_speeds, linear_determinacy_holds
from .fronts import Speeds, allee_speeds, fisher_speeds, invasion_limit, seasonal_speeds
from .implicit import ImplicitCompetition
from .manning import UniformFlow, uniform_flow
from .predation import PredatorPreySpeeds, predator_prey_speeds
from .ratchet import RatchetConditions, ratchet_conditions
from .reach import critical_length, critical_velocity, transport_eigenvalue

__all__ = [
    "ImplicitCompetition",
    "PredatorPreySpeeds",
    "RatchetConditions",
    "Speeds",
    "UniformFlow",
    "allee_speeds",
    "benthic_critical_length",
    "benthic_critical_velocity",
    "benthic_speeds",
    "competition_speeds",
    "critical_length",
    "critical_velocity",
    "fast_exchange_limit",
    "fisher_speeds",
    "invasion_limit",
    "linear_determinacy_holds",
    "predator_prey_speeds",
    "ratchet_conditions",
    "seasonal_speeds",
    "transport_eigenvalue",
    "uniform_flow",
]
