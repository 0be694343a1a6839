"""A raster's values at the nodes of any mesh of a river."""

from weakref import WeakKeyDictionary

import numpy as np

from riverdrift.errors import InputError, InputWarning
from riverdrift.hydraulics.flow import Flow
from riverdrift.mesh.bed import from_raster
from riverdrift.mesh.distributed import Mesh
from riverdrift.parallel import Comm, on_root, warn
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.bathymetry import is_raster, read_raster
from riverdrift.readers.surveys.places import Frame
from riverdrift.scenario.datafile import DataFile

_MOST_FILLED = 0.15  # Of the wet bed, that may take the nearest value.


class Map:
    """`frame` is the river's. Without one, the river is taken to be in the raster's own coordinates."""

    def __init__(self, source: DataFile, key: str, frame: Frame | None, comm: Comm) -> None:
        self._origin, self._frame = Origin(source, key), frame or Frame(None, None)
        self._sampled: WeakKeyDictionary[Mesh, np.ndarray] = WeakKeyDictionary()
        if not on_root(comm, lambda: is_raster(self._origin)):
            raise self._origin.error(f"{key} needs a GeoTIFF or an ESRI ASCII grid")

    def _sample(self, points: np.ndarray) -> np.ndarray:
        """Rows of the value, and of 1 where the raster has none."""
        raster = read_raster(self._origin, of_heights=False)
        if raster.places.in_degrees and self._frame.crs is None:
            raise self._origin.error("is in longitudes and latitudes, and the river names no coordinate system")
        frame = self._frame if raster.places.crs or self._frame.shared else Frame(None, None)
        values, beyond = from_raster(raster, *raster.stored(frame.unplace(points, raster.places)), points)
        return np.column_stack([values, beyond > 0])

    def _on(self, mesh: Mesh) -> np.ndarray:
        if mesh not in self._sampled:
            parts = mesh.comm.gather(mesh.places) or []

            def sample() -> list[np.ndarray]:
                return np.split(self._sample(np.concatenate(parts)), np.cumsum([len(part) for part in parts])[:-1])

            self._sampled[mesh] = mesh.comm.scatter(on_root(mesh.comm, sample, share=False))
        return self._sampled[mesh]

    def in_cells(self, flow: Flow) -> np.ndarray:
        return flow.riverbed.mesh.cell_mean(self.under(flow))

    def under(self, flow: Flow) -> np.ndarray:
        """The values, which must cover nearly all of the wet bed."""
        values, missing = self._on(flow.riverbed.mesh).T
        layout, origin = flow.riverbed.space.layout, self._origin
        lacking, whole = layout.sum(np.array([flow.bed_area * missing, flow.bed_area]))
        if lacking > _MOST_FILLED * whole:
            fault = (
                f"has no value for {lacking / whole:.0%} of the wet bed; check {origin.option('crs')} and its extent"
            )
            raise InputError(f"{origin.key}: {origin.source.file.name} {fault}")
        if lacking:
            doubt = "lacks a small part of the wet bed, which takes the nearest value"
            warn(layout.comm, f"{origin.key}: {origin.source.file.name} {doubt}", InputWarning)
        return values
