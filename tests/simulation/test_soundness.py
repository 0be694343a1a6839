"""Runs in which a plausible wrong answer is easy to give, and seeded searches for more of them."""

import numpy as np
import pytest
from support import bend, seasons, stream

import riverdrift as rd


@pytest.mark.parametrize(("factor", "message"), [(1.001, "budget"), (-1, "density of algae"), (3, "capacity")])
def test_an_impossible_run_is_an_error(monkeypatch, factor, message):
    from riverdrift.simulation.trajectory import Trajectory

    step = Trajectory.step

    def faulty(self, *limits):
        step(self, *limits)
        if self.time == 1:
            self.stepper.state = self.stepper.state * factor

    monkeypatch.setattr(Trajectory, "step", faulty)
    with pytest.raises(rd.SolveError, match=message):
        rd.simulate(stream(duration=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "values", [{}, {"run.output_every": 50}, {"run.output_every": 0.13}, {"numerics.time_step": 0.05}]
)
def test_a_front_with_a_cutoff_depends_on_neither_output_nor_step(values):
    start = rd.Formula("where(station < 20, 1, 0)")
    result = rd.simulate(stream(200, 0, 50, extinction_density=0.001, initial=start).with_values(values))
    assert result.species["algae"].downstream_extent == pytest.approx(112.695, abs=0.5)
    assert result.budget["algae"]["removed"] > 0
    assert result.budget_error < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_results_do_not_change_with_the_outputs(seed):
    random = np.random.default_rng(seed)
    species = {"initial": rd.Formula(f"where(station > {random.uniform(10, 35)}, 1, 0)")}
    species |= [{}, {"extinction_density": 0.01}, {"benthic": {"entry_rate": 1, "settling_rate": 2}}][seed % 3]
    species["mortality"] = rd.Formula(f"where(abs(time - {random.uniform(1, 9)}) < 0.02, 20, 0.1)")
    flow = seasons((random.uniform(0, 1), random.uniform(1, 3)), (random.uniform(1, 3), 0.7), key="velocity")
    scenario = stream(40, duration=10, tables={"flow": flow}, **species)
    one, other = (rd.simulate(scenario.with_values({"run.output_every": every})) for every in (10, 0.077))
    assert one.species["algae"].total == pytest.approx(other.species["algae"].total, rel=3e-3)


def test_a_small_change_of_discharge_strands_few(tmp_path):
    (path := tmp_path / "flow.csv").write_text("date,discharge (m3/s)\n2020-01-01,0.505\n2020-01-02,0.495\n")
    benthic = {"entry_rate": 1e-12, "settling_rate": 0.01}
    scenario = bend(duration="2 day", growth_rate=None, capacity=None, benthic_ratio=None, benthic=benthic, initial=1)
    scenario = scenario.with_values({"flow": rd.Record(path), "river.max_cross_slope": 0.08})
    result = rd.simulate(scenario)
    assert 0 < result.budget["algae"]["stranded"] < 0.01 * result.species["algae"].total


@pytest.mark.parametrize("values", [{}, {"growth_rate": "0.01 /day"}, {"growth_rate": "0.01 /day", "capacity": 10}])
def test_a_smeared_plume_is_reported_whether_or_not_it_grows(values):
    start = rd.Formula("exp(-(station - 200)**2 / (2 * 30**2))")
    scenario = stream(
        2000, 0.5, 1000, **{"diffusion": 0.15, "initial": start, "growth_rate": None, "capacity": None} | values
    )
    result = rd.simulate(scenario.with_values({"numerics.element_size": 1.25}))
    assert any("too coarse" in note for note in result.warnings)
