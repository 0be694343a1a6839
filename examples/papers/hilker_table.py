"""Hilker and Lewis (2010), Table 1: nonlinear mortality, and a strong Allee effect with a type II response.

Each model is a scenario file in `hilker_table/`, which `riverdrift run` also takes. `hilker.py` has the other rows.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from _gallery import Numbers, coarse_on_purpose, panels, publish
from matplotlib.axes import Axes
from scipy.optimize import brentq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import riverdrift as rd


def load(name: str) -> rd.Scenario:
    return rd.load(Path(__file__).with_suffix("") / f"{name}.toml")


def pushed_speed(run: rd.Simulation) -> float:
    """The prey's upstream speed in the last quarter of a run. An Allee front has no lag to correct for."""
    start, end = np.interp([0.75 * run.time, run.time], run.series["time"], run.series["prey.upstream_extent"])
    return float((start - end) / (0.25 * run.time))


def bistability() -> Numbers:
    """Quadratic mortality: the densities of prey and predator that a rich start and a poor one lead to."""
    numbers: Numbers = {}
    for start in (0.8, 0.12):
        scenario = load("quadratic_mortality").with_values({"species.prey.initial": start})
        answers = {"run": rd.simulate(scenario), "steady": rd.steady_state(scenario)}
        numbers[str(start)] = {how: [each.max for each in found.species.values()] for how, found in answers.items()}
    return numbers


def reversals() -> Numbers:
    """Prey that advance alone, and retreat when hunted."""
    numbers: Numbers = {}
    with panels("hilker_table_reversals", 1, 3, height=2.6) as axes:
        for panel, name in zip(axes, ("cubic_mortality", "allee_specialist", "allee_generalist"), strict=True):
            hunted = rd.simulate(load(name))
            alone = rd.simulate(load(name).with_values({"species.predator.initial": 0}))
            for label, run, style in (("alone", alone, "k:"), ("hunted", hunted, "C0")):
                panel.plot(run.series["prey.upstream_extent"], run.series["time"], style, label=label)
            panel.set(title=f"{name}.toml", xlabel="station of the prey's upstream front", ylabel="time")
            behind = [density[-1, -1] for density in hunted.profiles.density.values()]
            numbers[name] = {"alone": pushed_speed(alone), "hunted": pushed_speed(hunted), "behind": behind}
        axes[0].legend()
    return numbers


def standstill() -> Numbers:
    """A generalist that gains nothing from its prey stays at P = 1.

    The front then stalls at the attack rate for which the prey's net growth has no integral up to its upper root.
    """
    idle = load("allee_generalist").with_values({"predation.0.efficiency": 0})

    def speed(attack_rate: float) -> float:
        return pushed_speed(rd.simulate(idle.with_values({"predation.0.attack_rate": attack_rate})))

    return {"attack_rate": brentq(speed, 0.1, 0.2, xtol=1e-6)}


def patches(run: rd.Simulation, level: float) -> Numbers:
    """How many separate patches have prey above a level, and their share of the nodes, which are evenly spaced."""
    held, cells = run.fields["prey"] > level, run.final.cells
    start, end = cells.ravel(), np.roll(cells, 1, axis=1).ravel()
    inside = held[start] & held[end]
    links = coo_array((np.ones(inside.sum()), (start[inside], end[inside])), shape=(held.size, held.size))
    _, labels = connected_components(links, directed=False)
    return {"patches": len(set(labels[held])), "cover": float(held.mean())}


def draw(axes: Axes, run: rd.Simulation) -> None:
    x, y = run.final.points.T[:2]
    axes.tripcolor(x, y, run.final.cells, run.fields["prey"], vmin=0, vmax=1, cmap="Blues")
    axes.set(title=f"t = {run.time:g}", aspect="equal", xlabel="station", xlim=(0, x.max()), ylim=(y.min(), y.max()))


def patchy_invasion() -> Numbers:
    """The front breaks up, and the patches cross the channel. In one dimension the same pair dies out."""
    scenario, stages = load("patchy_invasion"), {}
    with panels("hilker_table_patches", 1, 4, width=2.2, height=2.4, sharey=True) as axes:
        with TemporaryDirectory() as folder, coarse_on_purpose():
            for panel, time in zip(axes, (50, 150, 250, 300), strict=True):
                run = rd.simulate(scenario, duration=time, output=Path(folder) / "run", resume=True)
                stages[time] = patches(run, scenario.species["prey"].allee_threshold)
                draw(panel, run)
        axes[0].set_ylabel("offset")
        axes[0].figure.colorbar(axes[0].collections[0], ax=axes, label="prey", shrink=0.7)
    line = rd.Scenario(
        river=rd.Reach(length=400),  # No front meets its end.
        flow=rd.Velocity(0),
        species={
            name: each.model_copy(update={"initial": rd.Formula(f"where(station < {end}, 1, 0)")})
            for (name, each), end in zip(scenario.species.items(), (16, 4), strict=True)
        },
        predation=scenario.predation,
    )
    left = rd.simulate(line, duration=run.time).species["prey"].max
    return {"stages": stages, "extent": run.species["prey"].downstream_extent, "left in 1D": left}


if __name__ == "__main__":
    publish("hilker_table", bistability, reversals, standstill, patchy_invasion)
