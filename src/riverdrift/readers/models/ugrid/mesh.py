"""The mesh of an open UGRID file, and its variables, whatever the order of their dimensions."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.sizes import check_array
from riverdrift.readers.tables.headers import known_factor
from riverdrift.scenario import units

_TIME = r"n?_?(t|times?|(time_?)?steps?)|.*_time|time_.*"


def attribute(variable: Any, name: str) -> str:
    """The text of an attribute, in lower case; empty if there is none."""
    return str(getattr(variable, name, "")).strip().lower()


@dataclass(frozen=True)
class Mesh:
    """The 2D mesh of an open file, and the variables on it."""

    origin: Origin
    file: Any
    topology: Any

    def located(self, location: str) -> list[Any]:
        """The variables on the mesh's nodes, edges or faces."""
        return self.file.get_variables_by_attributes(mesh=self.topology.name, location=location)

    @cached_property
    def coordinates(self) -> list[Any]:
        """The variables of the nodes' x and y."""
        names = self.topology.node_coordinates
        x, y = (self.file[name] for name in (names.split() if isinstance(names, str) else names)[:2])
        is_north = re.search("latitude|_y_", attribute(x, "standard_name")) or "north" in attribute(x, "units")
        return [y, x] if is_north or attribute(x, "axis") == "y" else [x, y]

    def dimension(self, location: str) -> str:
        """The dimension that counts nodes, edges or faces."""
        if location == "node":
            return str(self.coordinates[0].dimensions[0])
        connectivity = self.file[getattr(self.topology, f"{location}_node_connectivity")].dimensions
        stated = getattr(self.topology, f"{location}_dimension", None)
        in_use = [name for name in connectivity if any(name in each.dimensions for each in self.located(location))]
        return str(stated if stated in connectivity else (in_use or connectivity)[0])

    def indices(self, location: str) -> np.ndarray:
        """The nodes of each edge or face, counted from 0 and padded with −1."""
        variable = self.file[getattr(self.topology, f"{location}_node_connectivity")]
        indices = self.read(variable) - int(getattr(variable, "start_index", 0))
        indices = np.where(indices >= 0, indices, -1).astype(np.int64)
        return indices if variable.dimensions[0] == self.dimension(location) else indices.T

    def clock(self, dimension: str) -> Any:
        """The variable that gives the time along a dimension, if any."""
        along = (each for each in self.file.variables.values() if each.dimensions == (dimension,))
        return next((each for each in along if " since" in attribute(each, "units")), None)

    def time_dimension(self, variable: Any) -> str | None:
        for name in variable.dimensions:
            coordinate = self.file.variables.get(name)
            marked = attribute(coordinate, "axis") == "t" or attribute(coordinate, "standard_name") == "time"
            if marked or re.fullmatch(_TIME, name.lower()) or self.clock(name) is not None:
                return str(name)
        others = [name for name in variable.dimensions if name != self.dimension(variable.location)]
        return next((name for name in others if self.file.dimensions[name].isunlimited()), None)

    def layer_dimension(self, variable: Any) -> str | None:
        """The dimension that is neither time nor place. One of length 1 does not count."""
        known = self.time_dimension(variable), self.dimension(variable.location)
        others = [name for name in variable.dimensions if name not in known and len(self.file.dimensions[name]) > 1]
        if len(others) > 1:
            raise self.origin.error(f"{variable.name} varies along {' and '.join(others)}, besides time and place")
        return others[0] if others else None

    def read(self, variable: Any, where: tuple[int | slice, ...] = ()) -> np.ndarray:
        """Numbers as stored, and NaN for none. `where` has a slice, or one index, for each dimension."""
        where = where or (slice(None),) * variable.ndim
        count = math.prod(size for size, index in zip(variable.shape, where, strict=True) if isinstance(index, slice))
        chunks = variable.chunking()  # A chunk is unpacked whole.
        check_array(self.origin, variable.name, max(count, math.prod(chunks) if isinstance(chunks, list) else 0))
        return np.ma.filled(np.ma.asarray(variable[where]).astype(float), np.nan)

    def factor(self, variable: Any, kind: units.Kind) -> float:
        unit = str(getattr(variable, "units", ""))
        factor = known_factor(unit, kind) if unit else 1.0
        if factor is None:
            raise self.origin.error(f"{variable.name} is in {unit!r}, which is not the unit of {kind.name}")
        return factor

    def values(self, variable: Any, step: int, kind: units.Kind) -> np.ndarray:
        """A variable at one step in SI: a value for each place, or a row of layers."""
        place, time = self.dimension(variable.location), self.time_dimension(variable)
        if place not in variable.dimensions:
            raise self.origin.error(f"{variable.name} does not have one value for each {variable.location}")
        kept = [name for name in variable.dimensions if name in (place, self.layer_dimension(variable))]
        where = tuple(
            slice(None) if name in kept else step if name == time and size > 1 else 0
            for name, size in zip(variable.dimensions, variable.shape, strict=True)
        )
        return self.factor(variable, kind) * np.moveaxis(self.read(variable, where), kept.index(place), 0)
