"""Jin, Hilker, Steffler and Lewis (2014): hydraulics, seasons and the invasion ratchet."""

from tempfile import TemporaryDirectory

import numpy as np
import pyvista
from _gallery import DAY, Numbers, coarse_on_purpose, panels, patch, publish
from _rivers import meander
from matplotlib.axes import Axes

import riverdrift as rd

MIXING = {"dispersion": 0.5, "gravity": 9.8}
STEEP = rd.PoolRiffle(riffle_length=100, riffle_slope=0.005, pool_length=200, pool_slope=-0.001)
GENTLE = rd.PoolRiffle(riffle_length=50, riffle_slope=0.00042, pool_length=200, pool_slope=-0.0001)


def seasons(*spells: tuple[float, float], **options: float | str) -> rd.Seasons:
    """From pairs of discharge and duration."""
    return rd.Seasons([rd.Season(discharge=flow, duration=time) for flow, time in spells], **options)


def channel(
    flow: rd.Discharge | rd.Seasons, growth_rate: float, roughness: float, **bed: float | rd.PoolRiffle
) -> rd.Scenario:
    algae = rd.Species(growth_rate=growth_rate, capacity=1000, diffusion=0.5, initial=patch(1450, 10, 1000))
    river = rd.Reach(length=2100, width=50, roughness=roughness, **bed)
    return rd.Scenario(river=river, flow=flow, species={"algae": algae})


def upstream_speed(scenario: rd.Scenario) -> tuple[float, float]:
    """In m/day, with its error."""
    found = rd.spreading_speeds(scenario).species["algae"].alone
    return found.upstream * DAY, found.upstream_error * DAY


def track(axes: Axes, run: rd.Simulation, label: str, unit: float = DAY) -> np.ndarray:
    """Draw the upstream extent over time, with upstream at the top, and return it."""
    extent = run.series["algae.upstream_extent"]
    axes.plot(run.series["time"] / unit, extent, label=label)
    axes.set(xlabel="time (days)" if unit == DAY else "time", ylabel="upstream extent (m)")
    axes.yaxis.set_inverted(True)
    return extent


def shade_floods(axes: Axes, low: float, high: float, cycles: int) -> None:
    for cycle in range(cycles):
        axes.axvspan(start := cycle * (low + high) + low, start + high, color="0.92", linewidth=0)


def patch_ratchet() -> Numbers:
    """Fig. 1, which omits D and the areas: D = 1 and a riffle area of 1 give its T₂* = 120."""
    river = rd.Reach(length=1800, patches=[rd.Patch(length=400, area=3.4), rd.Patch(length=50, area=1)])
    algae = rd.Species(growth_rate=0.5, capacity=1, diffusion=1, initial=patch(1550, 200))
    estimate = rd.theory.ratchet_conditions(
        growth_rate=0.5,
        diffusion=1,
        pool_area=3.4,
        riffle_area=1,
        riffle_length=50,
        high_discharge=5,
        low_discharge=1,
        low_duration=140,
    )
    numbers: Numbers = {"crossing_time": estimate.crossing_time}
    with panels("jin_patch_ratchet", 1, 3, sharey=True) as axes:
        for panel, low in zip(axes, (60, 100, 140), strict=True):
            flow, mesh = seasons((1, low), (5, 1000)), rd.Numerics(element_size=0.2)
            scenario = rd.Scenario(river=river, flow=flow, species={"algae": algae}, numerics=mesh)
            extent = track(panel, rd.simulate(scenario, duration=2 * (low + 1000)), "front", unit=1)
            numbers[str(low)] = extent[50], extent[100]
            shade_floods(panel, low, 1000, 2)
            for riffle in (850, 1300):
                panel.axhspan(riffle, riffle + 50, color="C1", alpha=0.3, linewidth=0)
            panel.set_title(f"T₂ = {low} (floods grey, riffles orange)")
    return numbers


def depths() -> Numbers:
    """Figs. 4, 10 and 11: upstream of any tailwater, the depth tends to the normal or the periodic one."""
    numbers: Numbers = {}
    with panels("jin_depths", 1, 3) as (periodic, *backwaters):
        for discharge in (50, 2):
            scenario = channel(rd.Discharge(discharge, **MIXING), 0, 0.03, pool_riffle=STEEP)
            water = rd.solve_flow(scenario.with_values({"river.length": 600, "run.probes": [300, 400]}))
            station, bed, depth = (water.profile[key] for key in ("station", "bed", "depth"))
            periodic.plot(station, bed + depth, label=f"Q = {discharge} m³/s")
            numbers[f"Q={discharge}"] = [probe.depth for probe in water.probes]
        periodic.fill_between(station, bed.min() - 0.1, bed, color="0.8", label="bed")
        periodic.set(title="Fig. 4: water surface", xlabel="station (m)", ylabel="level (m)")
        periodic.legend()
        rivers = {"Fig. 10": (700, {"slope": 0.005}), "Fig. 11": (1500, {"pool_riffle": STEEP})}
        for panel, (figure, (length, shape)) in zip(backwaters, rivers.items(), strict=True):
            scenario, numbers[figure] = channel(rd.Discharge(50, **MIXING), 0, 0.03, **shape), []
            for tailwater in (0.5, 1, 1.5):
                values = {"river.length": length, "flow.tailwater_depth": tailwater}
                profile = rd.solve_flow(scenario.with_values(values)).profile
                panel.plot(profile["station"], profile["depth"], linewidth=1)
                numbers[figure].append(profile["depth"][0])
            panel.set(title=f"{figure}: three tailwaters", xlabel="station (m)", ylabel="depth (m)")
    return numbers


def uniform_speed(
    q1: float = 2e-4,
    q2: float = 1e-4,
    *,
    share: float = 0.5,
    period: float = 365,
    growth_rate: float = 1e-4,
    diffusion: float = 0.5,
    slope: float = 1e-4,
    roughness: float = 0.03,
) -> float:
    """Eq. 16 in m/day, for the discharge per width q1 over a `share` of the `period`, and q2 for the rest."""
    flows = [rd.theory.uniform_flow(discharge=q, slope=slope, roughness=roughness, gravity=9.8) for q in (q1, q2)]
    speeds = rd.theory.seasonal_speeds(
        duration=[share * period, (1 - share) * period],
        growth_rate=growth_rate,
        diffusion=[diffusion + 0.5 * flow.depth * flow.shear_velocity for flow in flows],
        velocity=[flow.velocity for flow in flows],
    )
    return speeds.upstream * DAY


def uniform_seasons() -> Numbers:
    """Figs. 2 and 3 and Table 3: two seasons in uniform flow. The point is the Floquet speed of Appendix 6."""
    river = {"growth_rate": 0.0001982, "roughness": 0.1, "slope": 4e-6}
    flow = seasons((0.92, 273.75 * DAY), (1.1, 91.25 * DAY), **MIXING)
    numbers = {
        "floquet": upstream_speed(channel(flow, **river)),
        "eq. 16": uniform_speed(0.0184, 0.022, share=0.75, **river),
    }
    with panels("jin_uniform_seasons", 1, 1, height=4) as (panel,):
        grid = np.linspace(0.005, 0.04, 25)
        speed = [[uniform_speed(q1, q2, share=0.75, **river) for q1 in grid] for q2 in grid]
        panel.clabel(panel.contour(grid, grid, speed, levels=range(-600, 800, 100), colors="k", linewidths=0.8))
        panel.plot(0.0184, 0.022, "C3o", label=f"Floquet speed, {numbers['floquet'][0]:.1f}")
        panel.set(title="Fig. 2: upstream speed (m/day)", xlabel="q₁ (m²/s)", ylabel="q₂ (m²/s)")
        panel.legend(frameon=True, framealpha=1)
    factors = {  # The label and range of each, and where its panel departs from the defaults.
        "diffusion": ("diffusion (m²/s)", (0.1, 2), {}),
        "growth_rate": ("growth rate (1/s)", (2e-5, 5e-4), {}),
        "slope": ("slope", (1e-5, 5e-4), {}),
        "roughness": ("roughness", (0.02, 0.1), {"growth_rate": 2e-4, "slope": 2e-5}),
        "period": ("period (days)", (30, 730), {"growth_rate": 2e-4}),
        "share": ("share of the time at high flow", (0.01, 0.99), {}),
    }
    with panels("jin_uniform_factors", 2, 3, height=2.3) as axes:
        for panel, (factor, (label, span, others)) in zip(axes, factors.items(), strict=True):
            grid = np.linspace(*span, 40)
            speed = [round(uniform_speed(**others, **{factor: value}), 6) for value in grid]
            panel.plot(grid, speed)
            panel.set(xlabel=label, ylabel="upstream speed (m/day)")
            panel.locator_params(axis="x", nbins=4)
            numbers[factor] = np.sign(speed[-1] - speed[0])
    return numbers


def pool_riffle() -> Numbers:
    """Fig. 5 and Table 4: simulated fronts at constant flow, labelled with the speeds of Appendix 6."""
    base = channel(rd.Discharge(0.05, **MIXING), 2e-5, 0.03, pool_riffle=STEEP)
    bed = "river.pool_riffle"
    sweeps = {
        "Q (m³/s)": {q: {"flow.discharge": q} for q in (0.022, 0.03, 0.05)},
        "D (m²/s)": {d: {"flow.discharge": 0.025, "species.algae.diffusion": d} for d in (0.3, 0.8, 1.2)},
        "L (m)": {n: {f"{bed}.riffle_length": n / 3, f"{bed}.pool_length": 2 * n / 3} for n in (150, 300, 600)},
        "r (1/s)": {r: {"species.algae.growth_rate": r} for r in (2e-5, 1e-4, 2e-4)},
    }
    numbers: Numbers = {title: {} for title in sweeps}
    with panels("jin_pool_riffle", 2, 2, width=5.2) as axes:
        for panel, (title, sweep) in zip(axes, sweeps.items(), strict=True):
            duration = "40 day" if panel in axes[:2] else "10 day"
            for value, changes in sweep.items():
                scenario = base.with_values(changes)
                speed = numbers[title][value] = upstream_speed(scenario)
                track(panel, rd.simulate(scenario, duration=duration), f"{value:g}: {speed[0]:+.3g} m/day")
            panel.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1))
    return numbers


def pool_riffle_seasons() -> Numbers:
    """Fig. 6. Its discharges of 1 m³/s and more all wash the population out, so the regimes are shown lower."""

    def river(low: float, high: float) -> rd.Scenario:
        flow = seasons((low, 273.75 * DAY), (high, 91.25 * DAY), **MIXING, on_change="keep-density")
        return channel(flow, 0.0001982, 0.1, pool_riffle=GENTLE)

    steady, numbers = channel(rd.Discharge(1, **MIXING), 0.0001982, 0.1, pool_riffle=GENTLE), {}
    for of in ("speed", "growth"):
        found = rd.threshold(steady, vary="flow.discharge", between=(0.9, 1.1), species="algae", of=of)
        numbers[of] = found.value, found.error
    cases = {"advances": (0.92, 0.2), "retreats and returns": (0.97, 1), "washed out": (1, 1.026)}
    with panels("jin_pool_riffle_seasons", 1, 1, height=3.4) as (panel,):
        for regime, (low, high) in cases.items():
            scenario = river(low, high).with_values(
                {"run.output_every": "2 day", "species.algae.initial": patch(1950, 10, 1000)}
            )
            extent = track(panel, rd.simulate(scenario, duration="550 day"), f"Q = {low}, {high} m³/s: {regime}")
            numbers[regime] = {
                "speed": upstream_speed(scenario),
                "extent": [None if np.isnan(x) else x for x in extent[[136, 182, 275]]],
            }
        shade_floods(panel, 273.75, 91.25, 1)
        panel.set_title("Fig. 6: the second season is grey")
        panel.legend()
    return numbers


def meander_depths() -> Numbers:
    """Fig. 7."""
    numbers: Numbers = {}
    with panels("jin_meander_depths", 2, 1, height=1.7) as axes:
        for panel, discharge in zip(axes, (1, 20), strict=True):
            scenario = meander(rd.Discharge(discharge), 1.25).with_values({"run.probes": [450]})
            with TemporaryDirectory() as folder:
                numbers[f"Q={discharge}"] = rd.solve_flow(scenario, output=folder).probes[0].depth
                mesh = pyvista.read(f"{folder}/fields.pvd")[0]
            x, y, _ = mesh.points.T
            shade = panel.tripcolor(x, y, mesh.cells_dict[pyvista.CellType.TRIANGLE], mesh["depth"], cmap="Blues")
            panel.figure.colorbar(shade, ax=panel, label="depth (m)", aspect=8)
            panel.set(title=f"Q = {discharge} m³/s", aspect="equal", xlim=(0, 350), xlabel="x (m)", ylabel="y (m)")
    return numbers


@coarse_on_purpose()
def meander_seasons() -> Numbers:
    """Fig. 8: the paper's year washes out, and its 5 m mesh stalls the front. A shorter flood gives a ratchet."""
    numbers: Numbers = {"year": {}, "ratchet": {}}
    with panels("jin_meander_seasons", 2, 2, height=2.7) as (year, ratchet, year_map, ratchet_map):
        for size in (5, 1.25, 0.625):
            run = rd.simulate(meander(seasons((1, 270 * DAY), (20, 95 * DAY)), size), duration="365 day")
            extent = track(year, run, f"{size} m")
            last_seen = np.flatnonzero(np.isfinite(extent))[-1]
            numbers["year"][size] = {
                "extent": extent[[0, 100, 270]],
                "last_seen": int(last_seen),
                "max": run.species["algae"].max,
            }
        paint(year_map, run)
        ratchet.plot([], [])  # Each mesh keeps its colour.
        for size in (1.25, 0.625):
            run = rd.simulate(meander(seasons((1, 125 * DAY), (20, 8 * DAY)), size, 600), duration="399 day")
            numbers["ratchet"][size] = track(ratchet, run, f"{size} m")[::133]
        paint(ratchet_map, run)
        shade_floods(year, 270, 95, 1)
        shade_floods(ratchet, 125, 8, 3)
        year.set_title("270 days at 1 m³/s, 95 at 20 (grey)")
        ratchet.set_title("125 days at 1 m³/s, 8 at 20 (grey)")
        year.legend(title="elements")
    return numbers


def paint(axes: Axes, run: rd.Simulation) -> None:
    """Density over time and station, averaged across the river."""
    profiles = run.profiles
    image = axes.pcolormesh(
        profiles.time / DAY, profiles.station, profiles.density["algae"].T, cmap="Greens", vmax=1000
    )
    axes.figure.colorbar(image, ax=axes, label="density (1/m³)")
    axes.set(title=f"on elements of {run.element_size} m", xlabel="time (days)", ylabel="station (m)")
    axes.invert_yaxis()


if __name__ == "__main__":
    publish(
        "jin", patch_ratchet, depths, uniform_seasons, pool_riffle, pool_riffle_seasons, meander_depths, meander_seasons
    )
