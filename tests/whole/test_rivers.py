"""Populations on surveyed and imported rivers. All the files are synthetic."""

import numpy as np
import pytest
from support import ALGAE, EXAMPLES, answer, last_frame, saved
from synthetic import centres, rectangle, write_hecras, write_selafin, write_table, write_ugrid

import riverdrift as rd
from riverdrift import theory

pytestmark = pytest.mark.slow

NORMAL_DEPTH = (0.03 * 0.2 / 0.001**0.5) ** 0.6
GROWTH = 0.03 + theory.transport_eigenvalue(length=60, diffusion=4, velocity=0.2 / NORMAL_DEPTH)


def channel(folder, writer, noise=0.0, **options):
    """A straight channel in uniform flow, 60 m by 10 m, as another model would store it."""
    points, faces = rectangle(60, 10, 30, 5, triangles=writer is write_selafin)
    x = (points if writer is write_selafin else centres(points, faces))[:, 0]
    velocity = np.array([0.2 / NORMAL_DEPTH, 0]) + noise * np.random.default_rng(2).normal(size=(len(x), 2))
    writer(
        folder / "result",
        points + np.array([5e5, 5e6]),
        faces,
        -0.001 * x,
        np.full(len(x), NORMAL_DEPTH),
        velocity,
        **options,
    )
    return folder / "result"


@pytest.mark.parametrize("writer", [write_ugrid, write_hecras])
def test_an_imported_channel_has_the_growth_rate_of_theory(tmp_path, writer):
    found = (
        rd.persistence(rd.Scenario(river=rd.Imported(channel(tmp_path, writer)), species=ALGAE)).species["algae"].alone
    )
    assert abs(found.growth_rate - GROWTH) <= found.growth_rate_error < 1e-4


def test_a_leaky_flow_is_made_conservative_and_the_change_reported(tmp_path):
    dye = {"dye": rd.Species(diffusion=0.5, initial=1)}
    scenario = rd.Scenario(
        river=rd.Imported(channel(tmp_path, write_ugrid, noise=0.03)), species=dye, boundary={"upstream": rd.Inflow(1)}
    )
    assert 0.005 < rd.solve_flow(scenario).correction < 0.05
    found = answer("run", saved(scenario, tmp_path), "--set", "run.duration=300", ranks=2)["species"]["dye"]
    assert [found["min"], found["max"]] == pytest.approx([1, 1], abs=1e-10)


def test_a_snapshot_far_from_steady_is_warned_of(tmp_path):
    points, cells = rectangle(60, 10, 30, 5, triangles=True)
    velocity = np.column_stack([1 - points[:, 0] / 120, 0 * points[:, 0]])
    write_selafin(tmp_path / "wave.slf", points, cells, -np.ones(len(points)), np.ones(len(points)), velocity)
    with pytest.warns(rd.RiverdriftWarning, match="far from steady"):
        assert rd.solve_flow(rd.Scenario(river=rd.Imported(tmp_path / "wave.slf"))).correction > 0.1


def test_our_own_flow_on_an_imported_bed_and_its_critical_discharge(tmp_path):
    river = rd.Imported(channel(tmp_path, write_ugrid), roughness=0.03)
    plan = rd.Scenario(river=river, flow=rd.Discharge(8), species=ALGAE)
    assert rd.solve_flow(plan).depth.mean == pytest.approx(NORMAL_DEPTH * 4**0.6, rel=0.01)
    line = plan.with_values({"river": rd.Reach(length=60, width=10, slope=0.001, roughness=0.03)})
    found, expected = (
        rd.threshold(each, vary="flow.discharge", between=(1, 8), species="algae") for each in (plan, line)
    )
    assert found.value == pytest.approx(expected.value, rel=0.02)


def test_a_surveyed_bend_with_dry_banks_at_large_coordinates(tmp_path):
    angle, radius = np.meshgrid(np.linspace(-0.1, 1.6, 120), np.linspace(50, 70, 41))
    results = []
    for east, north in ((0, 0), (4_500_000, 5_300_000)):
        bed = 100 - 0.06 * angle + ((radius - 60) / 8) ** 2
        columns = (east + radius * np.cos(angle), north + radius * np.sin(angle), bed)
        bathymetry = write_table(tmp_path / "bed.csv", "x (m),y (m),z (m)", *(column.ravel() for column in columns))
        along = np.linspace(0, 1.5, 40)
        centreline = write_table(
            tmp_path / "line.csv", "x (m),y (m)", east + 60 * np.cos(along), north + 60 * np.sin(along)
        )
        river = rd.Surveyed(centreline=centreline, width=16, bathymetry=bathymetry, roughness=0.03)
        scenario = rd.Scenario(
            river=river, flow=rd.Discharge(2), species=ALGAE, run={"duration": 100, "probes": [45], "output_every": 100}
        )
        results.append(rd.simulate(scenario, output=tmp_path / str(east)))
    # The channel is a parabola, for which Q = (√S/n) ∫ h^(5/3) dy has a closed form.
    deepest = (2 * 0.03 / 0.001**0.5 / 8 / 1.1321) ** (6 / 13)
    frame = last_frame(tmp_path / "4500000")
    assert rd.solve_flow(scenario).probes[0].depth == pytest.approx(deepest, rel=0.05)
    assert (frame["depth"] == 0).mean() > 0.1
    assert not frame["algae"][frame["depth"] == 0].any()
    assert results[1].species["algae"].total == pytest.approx(results[0].species["algae"].total, rel=2e-3)
    assert results[1].budget_error < 1e-10
    assert rd.persistence(scenario).species["algae"].alone.persists is True


def test_an_error_that_leaves_out_the_flow_says_so(tmp_path):
    def says_so(river, **tables):
        found = rd.persistence(rd.Scenario(river=river, species=ALGAE, **tables))
        return any("leave out" in note for note in found.warnings)

    path = channel(tmp_path, write_ugrid)
    assert says_so(rd.Imported(path))
    assert not says_so(rd.Imported(path, roughness=0.03), flow=rd.Discharge(2))


@pytest.mark.slow
def test_the_mayfly_needs_its_flight_and_the_mussel_its_lake():
    def persists(name, values):
        (found,) = rd.persistence(rd.load(EXAMPLES / f"{name}.toml", values)).species.values()
        return found.alone.persists

    assert [persists("mayfly_flight", {"species.mayfly.pulses.0.flight.upstream": each}) for each in (0, 700)] == [
        False,
        True,
    ]
    river = {"river": {"shape": "reach", "length": "17 km", "width": 20, "slope": 0.0005, "roughness": 0.035}}
    assert [persists("mussel", values) for values in (river, {})] == [False, True]
