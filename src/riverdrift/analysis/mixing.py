"""Flights as a steady drift and diffusion, in the matrix that speeds up the search for a periodic mode."""

from dataclasses import replace

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.population.edges import Edges
from riverdrift.population.operators import Operators
from riverdrift.solvers.matrix import Matrix


def with_flights(matrix: Matrix, operators: Operators, frame: np.ndarray) -> Matrix:
    """A matrix of rates per head, with every field also moved by `−upstream/T` and spread by `spread²/2T`."""
    flights = [(each.pulse.flight, when.every) for each, when in operators.community.pulses]
    paces = [(-flight.upstream / every, flight.spread**2 / 2 / every) for flight, every in flights if flight and every]
    if not paces:
        return matrix
    (velocity, diffusivity), flow = np.mean(paces, axis=0), operators.flow
    riverbed, surface = flow.riverbed, flow.wet_share * flow.riverbed.width
    arrays = riverbed.mesh.arrays
    flux = velocity * surface[:, None] * riverbed.gradient(arrays.station)
    edges = Edges.of(
        riverbed.transport(forms.transport, flux, diffusivity * surface), arrays.points, flow.unit_discharge
    )
    flying = edges.generator(edges.fitted_exchange(np.zeros(1))).row_scaled(1 / (flow.bed_area + ~flow.wet))
    flying, offsets = flying.in_frame(frame), len(frame) * np.arange(matrix.pattern.fields)[:, None]
    rows = np.append(matrix.pattern.rows, flying.pattern.rows + offsets)
    columns = np.append(matrix.pattern.columns, flying.pattern.columns + offsets)
    return Matrix(
        replace(matrix.pattern, rows=rows, columns=columns, ordered=False),
        np.append(matrix.couplings, np.tile(flying.couplings, len(offsets))),
        matrix.diagonal + np.tile(flying.diagonal, len(offsets)),
    )
