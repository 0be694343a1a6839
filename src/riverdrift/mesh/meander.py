"""Sine-generated meanders, meshed along and across the flow.

A grid on the rectangle of station and offset is bent into the river. Cells can so be
long or short along the flow and still have the right angles on which the transport scheme is monotone.
"""

from dataclasses import replace

import numpy as np

from riverdrift.errors import InputError
from riverdrift.mesh import lattice
from riverdrift.mesh.arrays import MeshArrays
from riverdrift.mesh.resolution import tapered
from riverdrift.scenario.river import Meander

_HARMONICS = 64


def _position(river: Meander, station: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Points in the plane. The centreline is the Fourier series of exp(i heading), integrated term by term."""
    wavenumber = 2 * np.pi / river.wavelength
    phases = 2 * np.pi * np.arange(_HARMONICS) / _HARMONICS
    terms = np.fft.fft(np.exp(1j * river.max_angle * np.sin(phases))) / _HARMONICS
    waves = 1j * wavenumber * np.fft.fftfreq(_HARMONICS, 1 / _HARMONICS)[1:]
    sections, section = np.unique(station, return_inverse=True)
    centre = terms[0] * sections + (np.expm1(sections[:, None] * waves) * (terms[1:] / waves)).sum(axis=1)
    point = centre[section] + 1j * offset * np.exp(1j * river.max_angle * np.sin(wavenumber * station))
    return np.column_stack([point.real, point.imag])


def bend(river: Meander, taper: float, arrays: MeshArrays) -> MeshArrays:
    """The grid with its evenly spaced offsets drawn towards the banks, and the points and bed that belong to them."""
    offset = river.width / 2 * tapered(2 * arrays.offset / river.width, taper)
    tilt = np.tan(river.max_cross_slope * np.sin(2 * np.pi * arrays.station / river.wavelength))
    bed = -river.slope * arrays.station + offset * tilt
    return replace(arrays, points=_position(river, arrays.station, offset), offset=offset, bed=bed)


def check_overlap(river: Meander) -> None:
    """Refuse a meander whose bends are tighter than its banks allow, or whose loops touch."""
    curvature = 2 * np.pi * abs(river.max_angle) / river.wavelength
    overlaps = curvature * river.width / 2 >= 1
    if not overlaps and abs(river.max_angle) > 1:
        from shapely import LinearRing

        station = np.linspace(0, min(river.length, 4 * river.wavelength), 2001)
        left, right = (_position(river, station, np.full(2001, side * river.width / 2)) for side in (1, -1))
        overlaps = not LinearRing(np.vstack([left, right[::-1]])).is_simple
    if overlaps:
        raise InputError(
            "river: this meander would overlap itself; lower max_angle or width, or lengthen the wavelength"
        )


def straight_arrays(width: float, start: float, length: float, along: int, across: int) -> MeshArrays:
    """An even grid of `along` by `across` pairs of triangles, for `length` of the river from station `start`."""
    row, column, cells = lattice.grid(along, across)
    station = start + length * (row / along)
    offset = width * (column / across - 0.5)
    points = np.column_stack([station, offset])
    return MeshArrays(points, cells, station, offset, 0 * station, 1.0 * (row == 0), 1.0 * (row == along))
