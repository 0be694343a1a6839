"""The data with the fit, above the residuals."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from riverdrift.inference.data import Series
from riverdrift.output.display import Units


def _abscissa(series: Series, units: Units) -> tuple[np.ndarray, str, np.ndarray]:
    """Where each observation goes, the name of that axis, and which are joined by one line."""
    times = np.zeros(len(series.values)) if series.times is None else series.times
    if not series.table.survey:
        return times / units.time.factor, units.time.label("time"), 0 * times
    if series.places[0].station is None:
        return np.arange(1.0, len(times) + 1), "row of the survey", np.arange(len(times))
    return (
        np.array([each.station for each in series.places]) / units.length.factor,
        units.length.label("station"),
        times,
    )


def _draw(above: Any, below: Any, series: Series, predicted: np.ndarray, units: Units) -> None:
    table = series.table
    unit = units.length if table.front else units.density(table.species)
    along, label, lines = _abscissa(series, units)
    for index, line in enumerate(np.unique(lines)):
        own = np.flatnonzero(lines == line)
        own, colour = own[np.argsort(along[own])], f"C{index * (len(own) > 1) % 10}"
        above.plot(
            along[own],
            series.values[own] / unit.factor,
            "o",
            color=colour,
            fillstyle="none",
            markersize=4,
            label="observed",
        )
        above.plot(
            along[own],
            predicted[own] / unit.factor,
            "-" if len(own) > 1 else "k_",
            label="fitted",
            **({"color": colour} if len(own) > 1 else {}),
        )
    above.legend(above.get_lines()[:2], ["observed", "fitted"], frameon=False)
    name = f"{table.direction} front of {table.species}" if table.front else table.species
    above.set(title=series.key, ylabel=unit.label(name), yscale="log" if table.log and not table.floor else "linear")
    residuals = (series.transformed(series.values) - series.transformed(predicted)) / np.sqrt(table.weight)
    below.plot(along, residuals / (1.0 if table.log else unit.factor), "k.")
    below.axhline(0, color="0.5", linewidth=0.8)
    below.set(xlabel=label, ylabel="residual of the log" if table.log else unit.label("residual"))


def fit_picture(series: Sequence[Series], predicted: Sequence[np.ndarray], units: Units) -> bytes:
    """As a PNG file."""
    figure, picture = Figure(figsize=(9, 4.6 * len(series)), layout="constrained"), io.BytesIO()
    for part, each, own in zip(figure.subfigures(len(series), 1, squeeze=False)[:, 0], series, predicted, strict=True):
        above, below = part.subplots(2, 1, sharex=True, height_ratios=(5, 2))
        _draw(above, below, each, own, units)
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
