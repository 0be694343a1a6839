"""The spatially implicit model, against its own trajectories and Vasilyeva and Lutscher (2012)."""

import numpy as np
import pytest
from pytest import approx

from riverdrift import theory

CRITERIA = [
    "persistence",
    "permanence",
    "stability",
    "limit-cycle",
    "heteroclinic-cycle",
    "heteroclinic-attractor",
]
START = [0.1, 0.12, 0.07]


def cyclic(r, alpha, beta):
    shape = [[1, alpha, beta], [beta, 1, alpha], [alpha, beta, 1]]
    return theory.ImplicitCompetition(growth_rate=r, competition=np.diag(r) @ shape)


def transitive(r, alpha, beta):
    shape = [[1, beta, beta], [alpha, 1, beta], [alpha, alpha, 1]]
    return theory.ImplicitCompetition(growth_rate=r, competition=np.diag(r) @ shape)


NON_PERMANENT = cyclic([1.6, 1.3, 1], 1.6, 0.5)


def ends(model, criterion):
    return [end for interval in model.eigenvalue_ranges(criterion) for end in interval]


@pytest.mark.parametrize(
    ("model", "extinctions"),
    [
        (cyclic([1.8, 1.3, 1], 1.5, 0.4), {0: -0.8738, 2: -0.8437}),
        (cyclic([1.6, 1.3, 1], 1.5, 0.4), {0: -0.8511, 2: -0.9233}),
        (cyclic([1.6, 1.3, 1], 0.4, 1.5), {1: -0.6893}),
    ],
)
def test_table_1(model, extinctions):
    assert {i: model.extinction_eigenvalues()[i] for i in extinctions} == approx(extinctions, abs=1e-4)
    assert ends(model, "permanence") == approx([max(extinctions.values()), 0], abs=1e-4)


@pytest.mark.parametrize(
    ("model", "persistence", "cycle", "attractor"),
    [
        (transitive([1, 1.2, 1.5], 1.2, 0.5), [-0.7895, -0.5], [], []),
        (transitive([1, 1.4, 2.2], 1.7, 0.5), [-0.7526, -0.5996], [-0.7101, -0.6471], []),
        (transitive([1, 1.5, 2.7], 2, 0.49), [-0.7533, -0.618], [-0.75, -0.6231], [-0.7401, -0.6349]),
    ],
)
def test_table_2(model, persistence, cycle, attractor):
    assert ends(model, "persistence") == approx(persistence, abs=1e-4)
    assert ends(model, "heteroclinic-cycle") == approx(cycle, abs=1e-4)
    assert ends(model, "heteroclinic-attractor") == approx(attractor, abs=1e-4)


def test_the_attractor_of_table_2_ends_where_inequality_5_14_is_an_equality():
    r1, r2, r3, a, b = 1, 1.5, 2.7, 2, 0.49
    for eigenvalue in ends(transitive([r1, r2, r3], a, b), "heteroclinic-attractor"):
        k1, k2, k3 = 1 + eigenvalue / np.array([r1, r2, r3])
        left, right = (
            (a * k1 - k3) * (b * k2 - k1) * (b * k3 - k2),
            (k2 - a * k1) * (k3 - a * k2) * (k1 - b * k3),
        )
        assert left == approx(right, rel=1e-9)


@pytest.mark.slow
def test_trajectories_pass_from_a_heteroclinic_cycle_through_a_limit_cycle_to_rest():
    assert ends(NON_PERMANENT, "limit-cycle") == approx([-0.6658, -0.6299], abs=1e-4)

    def swings(eigenvalue):
        logs = NON_PERMANENT.log_densities(eigenvalue=eigenvalue, initial=START, time=np.arange(3000))
        return [np.ptp(part[:, 0]) for part in np.split(logs, 3)]

    deepening, cycling, damped = swings(-0.62), swings(-0.65), swings(-0.675)
    assert deepening[2] > 1.4 * deepening[1]
    assert cycling[2] == approx(cycling[1], rel=0.1) and cycling[2] > 1
    assert damped[2] < 0.7 * damped[1]


def test_densities_recover_from_below_the_smallest_float():
    logs = cyclic([1, 1, 1], 2.5, 0.3).log_densities(eigenvalue=0, initial=START, time=np.arange(0, 8000, 5))
    crashed = np.argmax(logs[:, 0] < -800)
    assert crashed > 0 and logs[crashed:, 0].max() == approx(0, abs=1e-6)


def test_uncoupled_species_grow_logistically():
    model = theory.ImplicitCompetition(growth_rate=[3e-5, 1e-5], competition=np.diag([1e-8, 2e-8]))
    time, rate = np.linspace(0, 3e6, 7), np.array([1e-5, -1e-5])
    growth = np.exp(np.outer(time, rate))
    exact = 5 * growth / (1 + 5 * np.array([1e-8, 2e-8]) * (growth - 1) / rate)
    assert model.log_densities(eigenvalue=-2e-5, initial=5, time=time) == approx(np.log(exact), abs=1e-8)


@pytest.mark.parametrize("eigenvalue", [-0.3, -0.6, -0.85, -1.3, -1.6])
def test_trajectories_end_at_the_stable_state(eigenvalue):
    model = transitive([1, 1.2, 1.5], 1.2, 0.5)
    (state,) = model.stable_states(eigenvalue=eigenvalue)
    (logs,) = model.log_densities(eigenvalue=eigenvalue, initial=START, time=[1500])
    assert np.exp(logs) == approx(state, abs=1e-6)


def test_founder_control_has_two_stable_states_and_no_persistence():
    model = theory.ImplicitCompetition(growth_rate=[1, 1], competition=[[1, 2], [2, 1]])
    assert np.array(model.stable_states(eigenvalue=0)) == approx(np.eye(2))
    assert model.eigenvalue_ranges("persistence") == []


def test_neutral_cases_are_not_decided_by_round_off():
    for criterion in ("permanence", "stability", "limit-cycle", "heteroclinic-attractor"):
        assert cyclic([1, 1, 1], 1.3, 0.7).eigenvalue_ranges(criterion) == []
    twins = theory.ImplicitCompetition(growth_rate=[1, 1], competition=np.ones((2, 2)))
    assert twins.eigenvalue_ranges("persistence") == []
    assert twins.extinction_eigenvalues() == [None, None]


@pytest.mark.parametrize("seed", range(6))
def test_ranges_agree_with_a_scan_in_si_units(seed):
    random = np.random.default_rng(seed)
    model = cyclic(1e-5 * random.uniform(1, 2, 3), random.uniform(1.1, 2), random.uniform(0.2, 0.7))
    for criterion in CRITERIA:
        ranges = model.eigenvalue_ranges(criterion)
        for eigenvalue in random.uniform(-2e-5, 0, 30):
            inside = any(low < eigenvalue < high for low, high in ranges)
            assert model.satisfies(criterion, eigenvalue=eigenvalue) == inside


def test_velocity_ranges_invert_the_transport_eigenvalue():
    reach = {"length": 10, "diffusion": 1}
    (velocities,) = NON_PERMANENT.velocity_ranges("limit-cycle", **reach)
    eigenvalues = [theory.transport_eigenvalue(velocity=v, **reach) for v in reversed(velocities)]
    assert eigenvalues == approx(ends(NON_PERMANENT, "limit-cycle"))
    assert NON_PERMANENT.velocity_ranges("persistence", **reach)[0][0] == 0
    assert NON_PERMANENT.velocity_ranges("persistence", length=1, diffusion=1, downstream="hostile") == []
