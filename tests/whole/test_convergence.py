"""Manufactured and exact solutions, with fitted orders of convergence.

Each manufactured `N` is positive, so the source that makes it a solution is a rate per head, and goes in as
the species' `growth_rate`. With `diffusion = κ / depth`, that rate needs the depth but not its gradient.
"""

import numpy as np
import pytest
from scipy.special import erfc, erfcx
from support import last_frame, slope, stream
from synthetic import rectangle, write_selafin

import riverdrift as rd


def manufactured(density, rate_of_change, drift, spreading, inflow):
    """The tables for `h N_t + q·∇N = κ ∇²N + h N (r − N)`, with κ = 1 and an open outlet."""
    growth = f"({rate_of_change} + (({drift}) - ({spreading})) / depth) / ({density}) + {density}"
    species = rd.Species(
        diffusion=rd.Formula("1 / depth"),
        growth_rate=rd.Formula(growth),
        competition={"n": 1},
        initial=rd.Formula(density),
    )
    return {
        "species": {"n": species},
        "boundary": {"upstream": rd.Inflow(rd.Formula(inflow))},
        "run": {"duration": 1, "output_every": 1},
    }


def error_in_1d(size, step):
    wave = "cos(pi * x / 4) * cos(2 * time)"
    tables = manufactured(
        f"2 + {wave}",
        "-2 * cos(pi * x / 4) * sin(2 * time)",
        "-0.2 * pi / 4 * sin(pi * x / 4) * cos(2 * time)",
        f"-(pi / 4)**2 * {wave}",
        f"2 + {wave}",
    )
    river, flow = rd.Reach(length=8, slope=0.05, roughness=0.05), rd.Discharge(0.2, tailwater_depth=0.8)
    scenario = rd.Scenario(river=river, flow=flow, numerics={"element_size": size, "time_step": step}, **tables)
    profiles = rd.simulate(scenario).profiles
    return np.abs(profiles.density["n"][-1] - 2 - np.cos(np.pi * profiles.station / 4) * np.cos(2)).max()


@pytest.mark.slow
def test_second_order_in_space_in_1d():
    sizes = [0.2, 0.1, 0.05]
    assert slope(sizes, [error_in_1d(size, 0.001) for size in sizes]) == pytest.approx(2, abs=0.1)


@pytest.mark.slow
def test_second_order_in_time():
    steps = [0.05, 0.025, 0.0125]
    assert slope(steps, [error_in_1d(0.008, step) for step in steps]) == pytest.approx(2, abs=0.1)


def error_in_2d(folder, cells):
    """A flow that weaves across the channel, from a stream function, over a bed that varies both ways."""
    points, triangles = rectangle(8, 4, 2 * cells, cells, triangles=True)
    x, y = points.T
    # Skewed cells, so that the order does not rest on a regular mesh.
    points[:, 1] += 0.15 * np.sin(np.pi * x / 4) * np.cos(np.pi * y / 4)
    depth = 1 + 0.3 * np.sin(x) * np.cos(y)
    along, across = "1 - 0.3 * sin(pi * x / 8)**2 * sin(pi * y / 4)", "-0.15 * sin(pi * x / 4) * cos(pi * y / 4)"
    discharge = np.column_stack(
        [
            1 - 0.3 * np.sin(np.pi * x / 8) ** 2 * np.sin(np.pi * y / 4),
            -0.15 * np.sin(np.pi * x / 4) * np.cos(np.pi * y / 4),
        ]
    )
    write_selafin(folder / "flow.slf", points, triangles, -depth, depth, discharge / depth[:, None])
    wave = "cos(pi * x / 4) * sin(pi * y / 4) * exp(-time)"
    gradient = f"({across}) * cos(pi * x / 4) * cos(pi * y / 4) - ({along}) * sin(pi * x / 4) * sin(pi * y / 4)"
    drift = f"pi / 4 * exp(-time) * ({gradient})"
    tables = manufactured(f"2 + {wave}", f"-{wave}", drift, f"-2 * (pi / 4)**2 * {wave}", f"2 + {wave}")
    scenario = rd.Scenario(river=rd.Imported(folder / "flow.slf"), numerics={"time_step": 0.16 / cells}, **tables)
    rd.simulate(scenario, output=folder / str(cells))
    frame = last_frame(folder / str(cells))
    x, y, _ = frame.points.T
    return np.sqrt(np.mean((frame["n"] - 2 - np.cos(np.pi * x / 4) * np.sin(np.pi * y / 4) / np.e) ** 2))


@pytest.mark.slow
def test_second_order_in_2d(tmp_path):
    cells = np.array([8, 16, 32])
    assert slope(1 / cells, [error_in_2d(tmp_path, count) for count in cells]) == pytest.approx(2, abs=0.15)


def step_response(x, t):
    """Advection–dispersion with v = 1 and D = 0.5, for water that enters with density 1 from time 0."""
    ahead, behind = (x - t) / np.sqrt(2 * t), (x + t) / np.sqrt(2 * t)
    return erfc(ahead) / 2 + np.exp(-(ahead**2)) * (np.sqrt(2 * t / np.pi) - (1 + 2 * x + 2 * t) * erfcx(behind) / 2)


@pytest.mark.parametrize("kind", ["formula", "record"])
def test_a_released_tracer_follows_the_exact_solution(tmp_path, kind):
    (path := tmp_path / "dye.csv").write_text(
        "time (s),concentration (kg/m3)\n0,0\n5,1\n10,0\n15,0\n20,0\n25,0\n30,0\n35,0\n"
    )
    inflow = rd.Formula("where(5 < time < 10, 1, 0)") if kind == "formula" else rd.InflowRecord(path)
    tracer = {"growth_rate": None, "capacity": None, "diffusion": 0.5, "initial": 0}
    result = rd.simulate(stream(80, 1, 40, {"boundary": {"upstream": rd.Inflow(inflow)}}, **tracer))
    exact = step_response(result.profiles.station, 35) - step_response(result.profiles.station, 30)
    assert np.abs(result.profiles.density["algae"][-1] - exact).max() < 0.003 * exact.max()
    assert result.budget["algae"]["inflow"] == pytest.approx(5, rel=1e-9)


@pytest.mark.slow
def test_a_short_pulse_in_a_long_run_is_not_stepped_over():
    tracer = {"growth_rate": None, "capacity": None, "initial": 0}
    inflow = {"boundary": {"upstream": rd.Inflow(rd.Formula("exp(-((time - 700) / 2)**2)"))}}
    budget = rd.simulate(stream(10, 1, 1000, inflow, **tracer)).budget["algae"]
    assert budget["inflow"] == pytest.approx(2 * np.sqrt(np.pi), rel=1e-3)


def test_the_estimated_error_of_a_run_covers_the_true_one():
    scenario = stream(
        60, 0.5, 8, {"numerics": {"element_size": 0.4, "time_step": 0.2}}, initial=rd.Formula("exp(-(x - 30)**2 / 4)")
    )
    result = rd.simulate(scenario, estimate_error=True)
    exact = rd.simulate(scenario.with_values({"numerics": {"element_size": 0.025, "time_step": 0.01}})).species["algae"]
    for key in ("total", "upstream_extent"):
        error = abs(getattr(result.species["algae"], key) - getattr(exact, key))
        assert error < getattr(result.errors["algae"], key) < 3 * error


@pytest.mark.parametrize(
    ("numerics", "advice"), [({"element_size": 2}, "element_size = 0.1"), ({"time_step": 2}, "time_step")]
)
def test_a_coarse_run_warns_and_says_what_to_use(numerics, advice):
    with pytest.warns(rd.RiverdriftWarning, match=advice):
        result = rd.simulate(stream(40, 1, 20, {"numerics": numerics}))
    assert advice in result.warnings[0]


def test_a_default_run_does_not_warn():
    assert rd.simulate(stream(40, 1, 20)).warnings == ()
