"""Growth rates where `v L / D` is far beyond what a mesh resolves, against closed forms."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from support import last_frame

import riverdrift as rd
from riverdrift import theory
from riverdrift.scenario.units import DAY

GROWTH, ENTRY, SETTLING = 4e-7, 5e-7, 0.1
BED = {"entry_rate": ENTRY, "settling_rate": SETTLING}


def field(river=None, flow=None, boundary=None, **species):
    return rd.Scenario(
        river=river or rd.Reach(length=16_000),
        flow=flow or rd.Velocity(0.5),
        species={"a": {"growth_rate": GROWTH, "diffusion": 0.02} | species},
        boundary=boundary or {},
    )


def growth(scenario):
    found = rd.persistence(scenario)
    assert not [note for note in found.warnings if "too coarse" in note]
    return found.species["a"].alone


def with_bed(movement, growth_rate=GROWTH):
    """The larger eigenvalue of bed and drift, when movement adds this rate to the drift's."""
    bed, drift = growth_rate - ENTRY, movement - SETTLING
    half_gap = np.abs(bed - drift) / 2
    return np.maximum(bed, drift) + ENTRY * SETTLING / (half_gap + np.sqrt(half_gap**2 + ENTRY * SETTLING))


def assert_covers(found, exact, within):
    assert abs(found.growth_rate - exact) <= found.growth_rate_error <= within * abs(exact)


@pytest.mark.parametrize("seed", range(9))
def test_a_uniform_reach(seed):
    random = np.random.default_rng(seed)
    length, velocity, diffusion = np.exp(random.uniform(np.log([3e3, 0.1, 3e-3]), np.log([5e4, 1.5, 0.1])))
    ends = {"upstream": ("closed", "hostile")[seed % 2], "downstream": ("outflow", "hostile", "closed")[seed % 3]}
    reach = {"length": length, "diffusion": diffusion, "velocity": velocity}
    movement = 0.0 if ends["downstream"] == "closed" else theory.transport_eigenvalue(**reach, **ends)
    bed = {"benthic": BED} if seed > 2 else {}
    found = growth(field(rd.Reach(length=length), rd.Velocity(velocity), ends, diffusion=diffusion, **bed))
    assert_covers(found, with_bed(movement) if bed else GROWTH + movement, within=1e-5)


def test_a_lake_between_fast_reaches_loses_only_what_flows_out_of_it():
    """The reaches let nothing back in, so the lake has a closed inlet and an outflow."""
    patches = [{"length": 5000, "area": 1}, {"length": 200, "area": 5000}, {"length": 5000, "area": 1}]
    found = growth(field(rd.Reach(length=10_200, patches=patches), rd.Discharge(1), growth_rate=4e-6))
    exact = 4e-6 + theory.transport_eigenvalue(length=200, diffusion=0.02, velocity=1 / 5000)
    assert found.growth_rate == pytest.approx(exact, rel=1e-3)


def test_a_refuge_holds_the_mode_and_r0_is_where_its_growth_stops():
    rate = rd.Formula("where(abs(station - 6000) < 1000, 6e-7, 1e-7)")
    scenario = field(growth_rate=rate, benthic=BED)
    found, movement = growth(scenario), theory.transport_eigenvalue(length=2000, diffusion=0.02, velocity=0.5)
    assert found.growth_rate == pytest.approx(with_bed(movement, 6e-7), rel=1e-5)
    r0 = brentq(lambda divisor: with_bed(movement, 6e-7 / divisor), 1, 2)
    assert abs(found.r0 - r0) <= found.r0_error < 1e-3


def test_below_a_pool_the_mode_is_what_it_sends_downstream(tmp_path):
    """In the riffle `v N′ = (r − λ) N`, to within `D/v`."""
    patches = [{"length": 2000, "area": 100}, {"length": 2000, "area": 1}]
    found = rd.persistence(
        field(rd.Reach(length=4000, patches=patches), rd.Discharge(0.5), diffusion=0.01), output=tmp_path
    )
    frame = last_frame(tmp_path)
    order = np.argsort(frame["station"])
    above, below = np.interp([2500, 3500], frame["station"][order], frame["a"][order])
    surplus = GROWTH - found.species["a"].alone.growth_rate
    assert math.log(below / above) == pytest.approx(1000 * surplus / 0.5, rel=0.02)


def test_without_diffusion_the_drift_never_comes_back():
    assert growth(field(diffusion=0, growth_rate=7e-7, benthic=BED)).growth_rate == pytest.approx(
        7e-7 - ENTRY, rel=1e-5
    )


def test_a_drifter_without_diffusion_is_gone_in_a_finite_time():
    found = growth(field(diffusion=0))
    assert (found.growth_rate, found.persists) == (None, False)


def seasons(*pairs):
    return rd.Seasons([{"velocity": velocity, "duration": days * DAY} for velocity, days in pairs])


def test_through_seasons_a_bed_keeps_one_slope():
    def mean_rate(slope):
        return with_bed(0.02 * slope**2 - np.array([0.05, 0.2]) * slope) @ [0.75, 0.25]

    exact = minimize_scalar(mean_rate, bounds=(0, 3), method="bounded", options={"xatol": 1e-9}).fun
    assert_covers(growth(field(flow=seasons((0.05, 270), (0.2, 90)), benthic=BED)), exact, within=0.01)


def test_through_seasons_a_drifter_takes_the_slope_of_each():
    """Each change of season gains the difference of the two profiles at the end that it favours."""
    reshaping = 16_000 * (0.6 - 0.2) / (2 * 0.02) / (360 * DAY)
    exact = GROWTH - (0.75 * 0.2**2 + 0.25 * 0.6**2) / (4 * 0.02) + reshaping
    assert_covers(growth(field(flow=seasons((0.2, 270), (0.6, 90)))), exact, within=0.02)


def test_the_critical_velocity_and_the_fronts():
    rates = {"growth_rate": GROWTH, "diffusion": 0.02, **BED}
    critical = rd.threshold(field(benthic=BED), vary="flow.velocity", between=(0.05, 1), species="a")
    assert abs(critical.value - theory.benthic_critical_velocity(**rates)) <= max(critical.error, 1e-7) < 1e-4
    assert not critical.warnings
    exact, found = theory.benthic_speeds(velocity=0.5, **rates), rd.spreading_speeds(field(benthic=BED))
    assert found.species["a"].alone.upstream == pytest.approx(exact.upstream, rel=1e-3)
    assert growth(field(benthic=BED)).washout_time == pytest.approx(0.9 * 16_000 / -exact.upstream, rel=0.02)


def test_a_drifter_is_flushed_out_with_the_water():
    assert growth(field(capacity=1)).washout_time == pytest.approx(0.9 * 16_000 / 0.5, rel=0.1)


def test_a_straight_channel_in_2d():
    river = rd.Meander(length=400, width=4, wavelength=400, max_angle=0, max_cross_slope=0, slope=0.001, roughness=0.03)
    velocity = theory.uniform_flow(discharge=1, slope=0.001, roughness=0.03, width=4).velocity
    scenario = field(river, rd.Discharge(1), growth_rate=7e-7, benthic=BED).with_values({"numerics.element_size": 1})
    exact = with_bed(theory.transport_eigenvalue(length=400, diffusion=0.02, velocity=velocity), 7e-7)
    assert growth(scenario).growth_rate == pytest.approx(exact, rel=2e-3)
