"""The whole meander on a peer's own mesh of rows and columns, with a given flow interpolated onto it."""

from typing import Any

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.interpolate import LinearNDInterpolator

from benchmarks.scenarios import MEANDER

_INSIDE = 1 - 1e-9  # Keeps nodes on the boundary within the given flow, despite rounding.


def _geometry(station: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points and bed levels. The heading and the bed's tilt both go as sin(2π station / wavelength)."""
    phase = np.sin(2 * np.pi * station / MEANDER["wavelength"])
    heading = np.exp(1j * MEANDER["max_angle"] * phase)
    centre = cumulative_simpson(heading, x=station, axis=0, initial=0)
    points = centre + 1j * offset * heading
    bed = offset * np.tan(MEANDER["max_cross_slope"] * phase) - MEANDER["slope"] * station
    return np.stack([points.real, points.imag], axis=-1), bed


def _triangles(rows: int, columns: int) -> np.ndarray:
    corner = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    return (corner + np.array([0, columns, 1, 1, columns, columns + 1])).reshape(-1, 3)


def write(flows: str, file: str, size: float, across: int, grading: float = 0.0) -> dict[str, Any]:
    """Nodal arrays are indexed `[along, across]`, and flows have a leading axis.

    Cells are about `size` long, with `across` of them from bank to bank. Those at the banks are narrowed by
    about the share `grading`.
    """
    length, half_width = MEANDER["length"], MEANDER["width"] / 2
    even = np.linspace(-1, 1, across + 1)
    offsets = half_width * ((1 - grading) * even + grading * np.sin(np.pi / 2 * even))
    station, offset = np.meshgrid(np.linspace(0, length, round(length / size) + 1), offsets, indexing="ij")
    points, bed = _geometry(station, offset)

    given = np.load(flows)
    known = np.concatenate([given["depth"][..., None], given["unit_discharge"]], axis=-1)
    flow_at = LinearNDInterpolator((given["station"] - length / 2, given["offset"]), known.swapaxes(0, 1))
    flow = np.moveaxis(flow_at(_INSIDE * (station - length / 2), _INSIDE * offset), 2, 0)
    if not np.isfinite(flow).all():
        raise ValueError("the given flow does not cover the river")
    mesh = {"triangles": _triangles(*station.shape), "points": points, "station": station, "bed": bed}
    np.savez(file, **mesh, discharge=given["discharge"], depth=flow[..., 0], unit_discharge=flow[..., 1:])
    return {"nodes": station.size}
