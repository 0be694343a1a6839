"""The scheme in space, against exact solutions: along the flow, and across it on triangles of any direction."""

import numpy as np
import pytest
from scipy.spatial import Delaunay
from support import stream
from synthetic import write_selafin, write_table

import riverdrift as rd
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.population.operators import Operators
from riverdrift.population.problem import resolve


def movement(scenario, *, is_run=True):
    problem = resolve(scenario, RiverCache(), is_run=is_run)
    flow = problem.first_flow(problem.resolution())
    return Operators(problem.community, flow).movement_of(problem.members[0])


def rate_of_profile(scenario, decay, **options):
    """How fast `exp(decay · station)` grows by movement alone, in the middle of a reach."""
    moving = movement(scenario, **options)
    station = moving.environment.mesh.arrays.station
    profile, middle = np.exp(decay * station), np.abs(station - station.mean()).argmin()
    return (moving.generator(0.0) @ profile / profile / moving.flow.volume)[middle]


@pytest.mark.parametrize("velocity", [0, 1, 2.5])
def test_a_fronts_tail_grows_at_its_true_rate_on_coarse_elements(velocity):
    scenario = stream(16, velocity, 1, {"numerics": {"element_size": 0.8}}, growth_rate=2.25)
    assert rate_of_profile(scenario, 1.5) == pytest.approx(1.5**2 - 1.5 * velocity, abs=1e-10)


def test_the_analyses_hold_a_standing_profile_exactly():
    scenario = stream(16, 5, 1, {"numerics": {"element_size": 1}})
    assert rate_of_profile(scenario, 5, is_run=False) == pytest.approx(0, abs=1e-9)


def test_drift_still_reaches_upstream_of_a_bed_that_stays_put():
    benthic = {"entry_rate": 0.5, "settling_rate": 0.01}
    generator = movement(stream(16, 5, 1, {"numerics": {"element_size": 1}}, benthic=benthic)).generator(0.0)
    assert generator.couplings.min() > 0


def plume(size):
    tracer = {"growth_rate": None, "capacity": None, "initial": rd.Formula("exp(-(x - 50)**2 / 50)")}
    return stream(600, 1, 400, {"numerics": {"element_size": size}}, **tracer)


def test_a_plume_keeps_its_peak_up_to_a_cell_peclet_number_of_two():
    assert rd.simulate(plume(2)).species["algae"].max == pytest.approx(5 / np.sqrt(825), rel=0.01)


def test_beyond_that_the_warning_says_how_much_is_lost():
    with pytest.warns(rd.RiverdriftWarning, match="2 times its diffusion, so its peak may be 29% too low"):
        peak = rd.simulate(plume(4)).species["algae"].max
    assert peak == pytest.approx(0.71 * 5 / np.sqrt(825), rel=0.03)


def test_a_long_river_gets_the_nodes_that_a_plume_needs():
    scenario = stream(50_000, 0.5, 20_000, growth_rate=None, capacity=None, diffusion=0.15)
    assert 0.4 < resolve(scenario, RiverCache(), is_run=True).resolution().size <= 0.6


def side_plume(diffusion, velocity, station, offset):
    """The steady density in a channel 20 m wide, whose inflow has dye beyond an offset of 5 m."""
    mode = np.arange(1, 200)[:, None]
    wavenumber, half = mode * np.pi / 20, velocity / (2 * diffusion)
    decay = half - np.hypot(half, wavenumber)
    amplitude = 2 * np.sin(5 * wavenumber) / (mode * np.pi) / (1 - decay / (2 * half))
    return 0.25 + (amplitude * np.cos(wavenumber * (10 - offset)) * np.exp(decay * station)).sum(axis=0)


OFFSETS = np.array([9.0, 6.0, 3.0, 0.0])


def dyed(river, diffusion, across, probes, **tables):
    return rd.Scenario(
        river=river,
        species={"dye": rd.Species(diffusion=diffusion, initial=0)},
        boundary={"upstream": rd.Inflow(rd.Formula(f"where({across} > 5, 1, 0)"))},
        run={"probes": probes, "duration": 300, "output_every": 300},
        **tables,
    )


def irregular_channel(folder, diffusion, **tables):
    """Uniform flow at 1 m/s over seeded, irregular triangles of about 1 m."""
    x, y = np.mgrid[0:61, -10:11].reshape(2, -1).astype(float)
    inside = (x > 0) & (x < 60) & (np.abs(y) < 10)
    points = np.column_stack([x, y]) + inside[:, None] * np.random.default_rng(4).uniform(-0.35, 0.35, (len(x), 2))
    depth = np.ones(len(x))
    write_selafin(folder / "flow.slf", points, Delaunay(points).simplices, -depth, depth, np.array([1.0, 0.0]))
    probes = [{"x": 50, "y": offset} for offset in OFFSETS.tolist()]
    return dyed(rd.Imported(folder / "flow.slf"), diffusion, "y", probes, **tables)


@pytest.mark.filterwarnings("ignore:.*too coarse for a plume")
def test_irregular_triangles_add_no_diffusion_across_the_flow(tmp_path):
    scenario = irregular_channel(tmp_path, 0.16, numerics={"element_size": 1})
    assert rd.simulate(scenario).species["dye"].probes == pytest.approx(side_plume(0.16, 1, 50, OFFSETS), abs=0.012)


def test_rates_on_them_are_positive_conservative_and_keep_a_uniform_density(tmp_path):
    for diffusion in (0, 0.02, 0.2):
        moving = movement(irregular_channel(tmp_path, diffusion, numerics={"element_size": 1}))
        generator, ones = moving.generator(0.0), np.ones(len(moving.hostile))
        assert generator.couplings.min() >= 0
        assert generator.transposed() @ ones == pytest.approx(-moving.outflow(0.0), abs=1e-12)
        assert generator @ ones == pytest.approx(np.minimum(moving.flow.leaving, 0), abs=1e-9)


@pytest.mark.filterwarnings("ignore:.*too coarse for a plume")
def test_a_mesh_that_mixes_too_much_says_so_and_is_halved_by_default(tmp_path):
    with pytest.warns(rd.RiverdriftWarning, match="mixes across the flow"):
        rd.simulate(irregular_channel(tmp_path, 0.06, numerics={"element_size": 1}))
    result = rd.simulate(irregular_channel(tmp_path, 0.06))
    assert not any("mixes" in warning for warning in result.warnings)
    assert result.species["dye"].probes == pytest.approx(side_plume(0.06, 1, 50, OFFSETS), abs=0.01)


@pytest.mark.filterwarnings("ignore:.*(too coarse for a plume|normal depth)")
def test_dye_mixes_across_a_surveyed_channel_within_the_stated_error(tmp_path):
    heading = np.exp(0.6j)
    along, across = np.mgrid[-10:91:10, -14:15:7].reshape(2, -1)
    places, line = heading * (along + 1j * across), heading * np.array([0, 80])
    bed = write_table(tmp_path / "bed.csv", "x (m),y (m),z (m)", places.real, places.imag, 10 - 0.001 * along)
    centreline = write_table(tmp_path / "line.csv", "x (m),y (m)", line.real, line.imag)
    river = rd.Surveyed(centreline=centreline, width=20, bathymetry=bed, roughness=0.03)
    probes = [{"station": 60, "offset": offset} for offset in OFFSETS.tolist()]
    numerics = {"element_size": 2, "element_width": 0.6}
    found = rd.steady_state(dyed(river, 0.05, "offset", probes, flow=rd.Discharge(4), numerics=numerics))
    velocity = 0.2 / (0.2 * 0.03 / 0.001**0.5) ** 0.6
    wrong = np.abs(found.species["dye"].probes - side_plume(0.05, velocity, 60, OFFSETS))
    assert wrong.max() < 0.005
    assert (wrong < found.errors["dye"].probes).all()


def test_a_meander_is_tapered_by_default_and_its_stored_scenario_repeats_the_run(tmp_path):
    shape = {"wavelength": 100, "max_angle": 0.6, "max_cross_slope": -0.015, "slope": 0.001, "roughness": 0.03}
    algae = rd.Species(
        growth_rate=2e-5,
        capacity=1,
        diffusion=0.24,
        benthic_ratio=3599,
        initial=rd.Formula("where(station > 60, 1, 0)"),
    )
    scenario = rd.Scenario(
        river=rd.Meander(length=100, width=20, **shape),
        flow=rd.Discharge(20),
        species={"algae": algae},
        run={"duration": "1 day", "output_every": "1 day"},
    )
    first = rd.simulate(scenario, output=tmp_path / "run")
    stored = rd.load(tmp_path / "run" / "scenario.toml")
    assert stored.numerics.element_taper > 3
    assert rd.simulate(stored).species == first.species
