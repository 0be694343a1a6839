"""Each model in 1D, against finite volumes that are written out here from the equations."""

import numpy as np
import pytest
import ufl
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import EXAMPLES, bend, seasons, stream

import riverdrift as rd

LENGTH, CELLS, DEPTH, VELOCITY, TIME = 30, 300, 2.0, 0.4, 8
PATCH = rd.Formula("0.6 * exp(-(x - 15)**2 / 9)")


def reference(reaction, moves, upstream="closed", downstream="outflow"):
    """The final densities. `moves` has each field's velocity and diffusivity, and `reaction` its rates."""
    size = LENGTH / CELLS
    x, (velocity, diffusivity) = size * (np.arange(CELLS) + 0.5), np.array(moves, dtype=float).T

    def change(time, flat):
        n, flux = flat.reshape(CELLS, -1), np.zeros((CELLS + 1, len(moves)))
        flux[1:-1] = velocity * (n[1:] + n[:-1]) / 2 - diffusivity * np.diff(n, axis=0) / size
        flux[0] = {"closed": 0, "hostile": -2 * diffusivity * n[0] / size}.get(upstream, velocity * 0.3)
        flux[-1] = {"closed": 0, "hostile": 2 * diffusivity * n[-1] / size, "outflow": velocity * n[-1]}[downstream]
        return (np.column_stack(reaction(x, time, *n.T)) - np.diff(flux, axis=0) / size).ravel()

    start = np.repeat(0.6 * np.exp(-((x - 15) ** 2) / 9), len(moves))
    band = 2 * len(moves)
    return (
        solve_ivp(change, (0, TIME), start, "LSODA", rtol=1e-7, atol=1e-12, lband=band, uband=band)
        .y[:, -1]
        .reshape(CELLS, -1)
    )


def own(**keys):
    return {"diffusion": 1, "initial": PATCH} | keys


def eats(**keys):
    return {"predation": [{"predator": "b", "prey": "a", "attack_rate": 2} | keys]}


LOGISTIC = own(growth_rate=1, capacity=1)
BENTHIC = {"entry_rate": 1.5, "settling_rate": 0.7, "drift_mortality": 0.1, "initial_drift": PATCH}
MOVES, STAYS = (VELOCITY, 1), (0, 0)
MODELS = {
    "logistic": ({"a": LOGISTIC}, {}, lambda x, t, a: [a * (1 - a)], [MOVES]),
    "allee": (
        {"a": own(growth_rate=3, capacity=2, allee_threshold=0.2)},
        {},
        lambda x, t, a: [3 * a * (1 - a / 2) * (a - 0.2) / 2],
        [MOVES],
    ),
    "cubic mortality": (
        {"a": own(growth_rate=1, competition={"a": 0.5}, cubic_mortality=rd.Formula("1 + station / 10"))},
        {},
        lambda x, t, a: [a * (1 - a / 2 - (1 + x / 10) * a**2)],
        [MOVES],
    ),
    "formulas": (
        {
            "a": own(
                growth_rate=rd.Formula("sin(time) + station / 30"),
                mortality=rd.Formula("depth * speed / 4"),
                competition={"a": 1},
            )
        },
        {},
        lambda x, t, a: [a * (np.sin(t) + x / 30 - 0.2 - a)],
        [MOVES],
    ),
    "own reaction": (
        {"a": own(reaction=lambda density, place: ufl.exp(-density["a"]) - place.depth / 4)},
        {},
        lambda x, t, a: [a * (np.exp(-a) - 0.5)],
        [MOVES],
    ),
    "fast exchange": (
        {"a": LOGISTIC | {"benthic_ratio": 3}},
        {},
        lambda x, t, a: [0.75 * a * (1 - a)],
        [(VELOCITY / 4, 0.25)],
    ),
    "competitors": (
        {
            "a": own(growth_rate=1, competition={"a": 1, "b": 0.5}),
            "b": own(growth_rate=1.4, competition={"a": 1.5, "b": 1}, drift_factor=2),
        },
        {},
        lambda x, t, a, b: [a * (1 - a - b / 2), b * (1.4 - 1.5 * a - b)],
        [MOVES, (2 * VELOCITY, 1)],
    ),
    "specialist": (
        {"a": LOGISTIC, "b": own(mortality=0.4)},
        eats(efficiency=0.5),
        lambda x, t, a, b: [a * (1 - a - 2 * b), b * (a - 0.4)],
        [MOVES, MOVES],
    ),
    "generalist, holling2": (
        {"a": LOGISTIC, "b": own(growth_rate=0.3, capacity=0.1)},
        eats(response="holling2", handling_time=1.5),
        lambda x, t, a, b: [a * (1 - a) - 2 * a * b / (1 + 3 * a), 0.3 * b * (1 - 10 * b) + 2 * a * b / (1 + 3 * a)],
        [MOVES, MOVES],
    ),
    "drift feeder, holling3": (
        {"a": LOGISTIC, "b": own(mortality=0.3, drift_factor=0)},
        eats(response="holling3", handling_time=0.5, attack_rate=rd.Formula("5 * speed")),
        lambda x, t, a, b: [a * (1 - a) - 2 * a**2 * b / (1 + a**2), b * (2 * a**2 / (1 + a**2) - 0.3)],
        [MOVES, (0, 1)],
    ),
    "benthic": (
        {"a": LOGISTIC | {"benthic": BENTHIC}},
        {},
        lambda x, t, a, n: [a * (1 - a) - 1.5 * a + 0.7 * DEPTH * n, 1.5 * a / DEPTH - 0.8 * n],
        [STAYS, MOVES],
    ),
    "benthic prey": (
        {"a": LOGISTIC | {"benthic": BENTHIC}, "b": own(mortality=0.2)},
        eats(efficiency=0.2),
        lambda x, t, a, b, n: [
            a * (1 - a - 2 * DEPTH * b) - 1.5 * a + 0.7 * DEPTH * n,
            b * (0.4 * a - 0.2),
            1.5 * a / DEPTH - 0.8 * n,
        ],
        [STAYS, MOVES, MOVES],
    ),
    "eaten in the drift": (
        {"a": LOGISTIC | {"benthic": BENTHIC}, "b": own(mortality=0.2)},
        eats(efficiency=0.2, feeds_on="drift"),
        lambda x, t, a, b, n: [
            a * (1 - a) - 1.5 * a + 0.7 * DEPTH * n,
            b * (0.4 * n - 0.2),
            1.5 * a / DEPTH - 0.8 * n - 2 * n * b,
        ],
        [STAYS, MOVES, MOVES],
    ),
}


def compare(species, tables, expected):
    river = rd.Reach(length=LENGTH, width=3, patches=[{"length": LENGTH, "area": 3 * DEPTH}])
    flow = rd.Discharge(3 * DEPTH * VELOCITY)
    result = rd.simulate(rd.Scenario(river=river, flow=flow, species=species, **tables), duration=TIME)
    x = LENGTH / CELLS * (np.arange(CELLS) + 0.5)
    for found, exact in zip(result.profiles.density.values(), expected.T, strict=True):
        assert np.abs(np.interp(x, result.profiles.station, found[-1]) - exact).max() < 0.004 * exact.max()
    assert result.budget_error < 1e-11
    assert min(population.min for population in result.species.values()) >= 0
    return result


@pytest.mark.parametrize("name", MODELS)
def test_model(name):
    species, tables, reaction, moves = MODELS[name]
    compare(species, tables, reference(reaction, moves))


@pytest.mark.parametrize("upstream", ["hostile", "inflow"])
@pytest.mark.parametrize("downstream", ["hostile", "closed"])
def test_boundaries(upstream, downstream):
    stated = {"upstream": rd.Inflow(0.3) if upstream == "inflow" else upstream}
    expected = reference(lambda x, t, a: [a * (1 - a)], [MOVES], upstream, downstream)
    compare({"a": LOGISTIC | {"boundary": stated}}, {"boundary": {"downstream": downstream}}, expected)


def test_a_benthic_total_counts_bed_and_drift():
    species, tables, reaction, moves = MODELS["benthic"]
    expected = reference(reaction, moves)
    total = 3 * LENGTH * (expected[:, 0] + DEPTH * expected[:, 1]).mean()
    assert compare(species, tables, expected).species["a"].total == pytest.approx(total, rel=2e-3)


@pytest.mark.slow
def test_the_steady_totals_of_lutscher():
    rates = {
        "species.dominant.growth_rate": rd.Formula("x / 50"),
        "species.pioneer.growth_rate": rd.Formula("1.4 * x / 50"),
    }
    species = rd.simulate(rd.load(EXAMPLES / "competitors.toml", rates | {"flow.velocity": 1}), duration=1500).species
    assert [population.total for population in species.values()] == pytest.approx([65.80, 42.99], abs=0.02)


def test_diffusion_that_changes_with_time_spreads_by_its_integral():
    tracer = {
        "growth_rate": None,
        "capacity": None,
        "diffusion": rd.Formula("time"),
        "initial": rd.Formula("exp(-(x - 20)**2 / 2)"),
    }
    assert rd.simulate(stream(40, 0, 2, **tracer)).species["algae"].max == pytest.approx(5**-0.5, rel=1e-3)


def test_dispersion_adds_depth_times_shear_velocity():
    river, depth = rd.Reach(length=100, slope=1e-4, roughness=0.05), (0.05 * 0.2 / 0.01) ** 0.6
    scenario = stream(tables={"river": river, "flow": rd.Discharge(0.2, dispersion=10)})
    diffusivity = 1 + 10 * depth * np.sqrt(9.81 * depth * 1e-4)
    assert rd.spreading_speeds(scenario).species["algae"].alone.upstream == pytest.approx(
        2 * diffusivity**0.5 - 0.2, rel=1e-6
    )


@pytest.mark.parametrize(("on_change", "density"), [("conserve", 4**-0.6), ("keep-density", 1)])
def test_a_rising_river_keeps_numbers_or_density(on_change, density):
    tables = {
        "river": rd.Reach(length=10, slope=0.001, roughness=0.03),
        "flow": seasons((1, 5), (4, 5), on_change=on_change),
    }
    result = rd.simulate(stream(duration=10, tables=tables, growth_rate=None, capacity=None, drift_factor=0, initial=1))
    assert result.species["algae"].max == pytest.approx(density, rel=1e-9)
    assert result.budget_error < 1e-10


def test_a_remnant_regrows_unless_an_extinction_density_is_given():
    scenario = stream(10, tables={"flow": seasons((6, 14), (0, 200), key="velocity")}, duration=214)
    result = rd.simulate(scenario)
    assert result.series["algae.max"].min() < 1e-30
    assert result.species["algae"].max == pytest.approx(1)
    result = rd.simulate(scenario.with_values({"species.algae.extinction_density": 1e-9}))
    assert result.species["algae"].total < 1e-30
    assert result.budget["algae"]["removed"] > 0
    assert result.budget_error < 1e-12


@pytest.mark.parametrize(
    ("scenario", "total"),
    [
        (stream(velocity=0, duration=40), 10),
        (stream(velocity=0, duration=40, diffusion=0), 10),
        (
            stream(
                duration=40,
                diffusion=0,
                tables={"boundary": {"upstream": rd.Inflow(1)}, "numerics": {"element_size": 0.05}},
            ),
            10,
        ),
        (stream(duration=40, initial=0), 0),
        (
            stream(
                duration=40, tables={"river": rd.Reach(length=10, slope=0.01, roughness=0.03), "flow": rd.Discharge(0)}
            ),
            0,
        ),
        (stream(velocity=0, duration=60, initial=1e6), 10),
    ],
    ids=["no flow", "nothing moves", "no diffusion", "empty start", "dry river", "overcrowded"],
)
def test_odd_but_legal(scenario, total):
    result = rd.simulate(scenario)
    assert result.species["algae"].total == pytest.approx(total, abs=1e-6)
    assert result.budget_error < 1e-9


def test_very_fast_exchange_is_its_own_limit():
    fast = rd.simulate(stream(30, 1, 8, benthic={"entry_rate": 1e5, "settling_rate": 3e5}, initial=PATCH))
    limit = rd.simulate(stream(30, 1, 8, benthic_ratio=3, initial=rd.Formula(f"0.75 * {PATCH.formula}")))
    assert fast.species["algae"].total == pytest.approx(4 / 3 * limit.species["algae"].total, rel=2e-3)
    assert fast.budget_error < 1e-8


def test_a_uniform_density_stays_uniform_in_a_bend_with_dry_banks():
    tracer = {"growth_rate": None, "capacity": None, "benthic_ratio": None, "initial": 1}
    dye = rd.simulate(bend(0.08, "1 hour", {"boundary": {"upstream": rd.Inflow(1)}}, **tracer)).species["algae"]
    assert [dye.min, dye.max] == pytest.approx([1, 1], abs=1e-10)


rates = st.sampled_from([0, 0.01, 0.3, 1, 4])
members = st.fixed_dictionaries(
    {
        "growth_rate": rates,
        "mortality": rates,
        "capacity": st.sampled_from([0.1, 5]),
        "diffusion": st.sampled_from([0, 0.01, 3]),
        "drift_factor": st.sampled_from([0, 1, 2]),
        "initial": st.sampled_from([0, 20, rd.Formula("where(abs(x - 5) < 1, 1, 0)")]),
    },
    optional={
        "benthic": st.fixed_dictionaries({"entry_rate": rates, "settling_rate": rates}),
        "allee_threshold": st.just(0.05),
    },
)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(
    members,
    members,
    rates,
    st.sampled_from(["closed", "hostile", rd.Inflow(2)]),
    st.sampled_from(["closed", "hostile", "outflow"]),
    st.sampled_from([0.0, 0.02, 3]),
    st.sampled_from([{}, {"time_step": 1}]),
)
def test_any_scenario_stays_non_negative_and_balances_its_budget(a, b, attack, upstream, downstream, flood, numerics):
    bed = {"riffle_length": 2, "riffle_slope": 0.03, "pool_length": 3, "pool_slope": -0.01}
    scenario = rd.Scenario(
        river=rd.Reach(length=10, roughness=0.04, pool_riffle=bed),
        flow=seasons((0.1, 1), (flood, 0.7)),
        boundary={"upstream": upstream, "downstream": downstream},
        species={"a": a, "b": b},
        run={"duration": 3, "output_every": 1},
        numerics={"element_size": 0.25} | numerics,
        **eats(attack_rate=attack),
    )
    result = rd.simulate(scenario)
    assert min(density.min() for density in result.profiles.density.values()) >= 0
    assert result.budget_error < 1e-9
