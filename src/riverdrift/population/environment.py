"""A scenario's parameters as numbers on the mesh, under one flow."""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.errors import InputError, SolveError
from riverdrift.hydraulics.flow import Flow, magnitude, quotient
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.inlets import InletPoints
from riverdrift.parallel import largest, smallest, total
from riverdrift.population.parameters import Parameters
from riverdrift.population.quadrature import Quadrature, quadrature
from riverdrift.scenario.formula import PLACE, WATER, Formula, evaluate, parts_in, places, switches, variables
from riverdrift.scenario.parameters import Parameter

# A formula that bends less within a cell, beside its range, is not averaged. In 1D all meshes then treat it alike.
_NODES_SUFFICE = {1: 1e-14, 2: 0.05}
_MOVING_JUMP_HALVINGS = {1: 3, 2: 1}
_KEPT_QUADRATURES, _LARGE = 32, 200_000  # The last is in nodes.
_QUADRATURES: WeakKeyDictionary[Mesh | Flow, RecentCache] = WeakKeyDictionary()
"""Those that serve under every flow on a mesh, or beside a rung of the ladder of discharges."""
_LEAST_CAPACITY = 0.01  # Share of its capacity that a species keeps in unsuitable habitat.


class Environment:
    """Evaluates parameters at the nodes or cells. A value that is not finite, or has the wrong sign, is refused.

    With `peaks`, a node has the highest value around it and not the mean, which is what sizes a mesh.
    """

    def __init__(self, parameters: Parameters, flow: Flow, *, peaks: bool = False) -> None:
        self.parameters, self.flow, self.mesh, self._peaks = parameters, flow, flow.riverbed.mesh, peaks
        self._fixed: dict[str, Any] = {}
        self._quadratures = RecentCache(_KEPT_QUADRATURES)

    def variable(self, name: str) -> np.ndarray:
        """A formula's variable, other than one in time alone, at the nodes."""
        arrays = self.mesh.arrays
        if name in ("x", "y"):
            places = self.mesh.places
            return places[:, 0] if name == "x" else places[:, -1] * (places.shape[1] - 1)
        if name == "discharge":
            return self.flow.local_discharge
        if name in self.parameters.maps:
            return self.parameters.maps[name].under(self.flow)
        return getattr(self.flow if name in WATER else arrays, name)

    def _in_cells(self, name: str) -> np.ndarray:
        """The same at the middle of each cell."""
        if name == "depth":
            return self.flow.wet_depth
        if name in ("speed", "shear_stress"):
            return getattr(self.flow, f"cell_{name}")
        if self.mesh.dim == 1 and name in WATER:
            return self.flow.flux[:, 0] if name == "discharge" else self.flow.riverbed.width * self.flow.wet_share
        if name in self.parameters.maps:
            return self.parameters.maps[name].in_cells(self.flow)
        return self.mesh.cell_mean(self.variable(name))

    def _is_by_cell(self, name: str) -> bool:
        """On a network, the water and a file's columns jump at each junction, so no node has one value."""
        return bool(self.mesh.branches) and name not in PLACE

    @cached_property
    def mean_depth(self) -> np.ndarray:
        """The water per area of bed that each node stands for; 1 where it is dry."""
        return quotient(self.flow.volume, self.flow.bed_area) + ~self.flow.wet

    def suitability(self, name: str) -> np.ndarray:
        """A stage's habitat suitability at the nodes. Beyond a curve's ends, its end values hold."""
        index = 1.0 * self.flow.wet
        if self.flow.across:
            return index * self.flow.across.suitability(self.parameters.habitats[name].curves)
        for variable, curve in self.parameters.habitats[name].curves.items():
            index *= np.interp(self.variable("depth" if variable == "depth" else "speed"), *curve.T)
        return index

    def nodal(self, key: str, time: float) -> Any:
        """A parameter at the nodes, or one number if it is the same at all of them."""
        if (ramp := self.parameters.ramps.get(key)) and ramp.curve:
            return ramp.curve(time % self.parameters.period)
        if self.parameters[key].timed:
            return self._nodal(key, time)
        if key not in self._fixed:
            self._fixed[key] = self._nodal(key, 0.0)
        return self._fixed[key]

    def cellwise(self, key: str, time: float) -> Any:
        """A parameter at the middle of each cell."""
        return self._evaluate(self.parameters[key], time, self._in_cells, lambda: self.flow.cell_depth > 0)

    def _nodal(self, key: str, time: float) -> Any:
        parameter = self.parameters[key]
        if parameter.medium == "dry bed":
            return self._evaluate(parameter, time, self.variable, lambda: self.flow.dry_area > 0)
        if parameter.role == "inflow" and self.mesh.dim == 2 and parameter.places:
            return self._along_inlets(parameter, time)
        if points := self._quadrature(parameter):
            values = self._averaged(parameter, time, points)
        else:
            values = self._evaluate(parameter, time, self.variable, lambda: self.flow.wet)
        for name, habitat in self.parameters.habitats.items():
            if key == habitat.scaled_key:
                if key.endswith(".capacity"):
                    return values * np.maximum(self.suitability(name), _LEAST_CAPACITY)
                return np.minimum(values, values * self.suitability(name))  # A negative rate is left as it is.
        return values

    @cached_property
    def _inlet_points(self) -> InletPoints:
        return InletPoints.of(self.mesh.arrays)

    def _along_inlets(self, parameter: Parameter, time: float) -> np.ndarray:
        """The mean over the water that enters about each node, so that the edge of a plume is where it is stated."""
        points, layout = self._inlet_points, self.flow.riverbed.space.layout
        water = points.length * magnitude(self.flow.flux[points.cell])
        values = self._evaluate(
            parameter, time, lambda name: points.interpolate(self.variable(name)), lambda: water > 0
        )
        about = layout.add_up(points.near, water)
        at_nodes = self._evaluate(parameter, time, self.variable, lambda: self.flow.wet)
        return np.where(about > 0, quotient(layout.add_up(points.near, water * values), about), at_nodes)

    def _quadrature(self, parameter: Parameter) -> Quadrature | None:
        """The points over which a formula is averaged, or None if its values at the nodes serve."""
        formula, is_initial = parameter.value, parameter.role == "initial"
        is_averaged = parameter.places and parameter.role != "inflow" and parameter.medium != "dry bed"
        is_by_cell = any(map(self._is_by_cell, parameter.places))
        is_mapped = parameter.places & set(self.parameters.maps) and not is_by_cell
        if not isinstance(formula, Formula) or not is_averaged or is_mapped:
            return None
        known, source = self._quadratures, self
        if is_by_cell or not parameter.places & set(WATER):
            known = _QUADRATURES.setdefault(self.mesh, RecentCache(_KEPT_QUADRATURES))
        elif (rungs := self.flow.rungs) and not switches(formula):  # Points that suit a rung suit the flows near it.
            known = _QUADRATURES.setdefault(rungs.low, RecentCache(_KEPT_QUADRATURES))
            source = Environment(self.parameters, rungs.low)
        if is_initial and self.mesh.node_count > _LARGE:  # It is wanted once, and takes much memory.
            known = RecentCache(1)
        return known.recall((formula, is_initial), lambda: source._new_quadrature(formula, is_initial or is_by_cell))

    def _new_quadrature(self, formula: Formula, always: bool) -> Quadrature | None:
        jumps = [switch for switch in switches(formula) if places(switch)]
        jump_moves = any(variables(switch) != places(switch) for switch in jumps)
        return quadrature(
            self.mesh,
            parts_in(formula, PLACE if self.mesh.branches else (*PLACE, *WATER)),
            self.variable,
            least_bend=-1.0 if jumps or always else _NODES_SUFFICE[self.mesh.dim],
            halvings=_MOVING_JUMP_HALVINGS[self.mesh.dim] * jump_moves,
        )

    def _at_points(self, parameter: Parameter, time: float, points: Quadrature) -> tuple[np.ndarray, np.ndarray]:
        """The formula at each point, and the water that the point stands for (the bed, for what lives on it)."""
        cell_room = self.mesh.sizes * self.flow.riverbed.width
        cell_room = cell_room * (self.flow.wet_share if parameter.medium == "bed" else self.flow.cell_depth)
        room = cell_room[points.cell] * points.share

        def sample(name: str) -> np.ndarray:
            return (
                self._in_cells(name)[points.cell] if self._is_by_cell(name) else points.interpolate(self.variable(name))
            )

        return self._evaluate(parameter, time, sample, lambda: room > 0), room

    def _averaged(self, parameter: Parameter, time: float, points: Quadrature) -> np.ndarray:
        """The mean around each node, so that a narrow feature or a jump counts for what and where it truly is."""
        layout = self.flow.riverbed.space.layout
        values, room = self._at_points(parameter, time, points)
        if self._peaks:
            highest = np.full(layout.size, -np.inf)
            np.maximum.at(highest, points.node[room > 0], values[room > 0])
            return np.where(self.flow.wet, layout.make_largest(highest), 1.0)
        return quotient(layout.add_up(points.node, room * values), layout.add_up(points.node, room)) + ~self.flow.wet

    def dilution(self, key: str, time: float) -> float:
        """The share of a formula's range that averaging loses, at its peak or its trough."""
        parameter, comm = self.parameters[key], self.mesh.comm
        if any(map(self._is_by_cell, parameter.places)) or not (points := self._quadrature(parameter)):
            return 0.0
        values, room = self._at_points(parameter, time, points)
        true, averaged = values[room > 0], self._averaged(parameter, time, points)[self.flow.wet]
        peak, trough = largest(comm, true), smallest(comm, true)
        lost = max(peak - largest(comm, averaged), smallest(comm, averaged) - trough)
        return lost / (peak - trough) if peak - trough > 1e-3 * abs(peak) else 0.0

    def _evaluate(
        self, parameter: Parameter, time: float, sample: Callable[[str], np.ndarray], wet: Callable[[], np.ndarray]
    ) -> Any:
        if not isinstance(formula := parameter.value, Formula):
            return formula
        place = {name: sample(name) for name in sorted(parameter.places)}
        moment = {name: self.parameters.records[name].at(time)[0] for name in parameter.records}
        moment["time"] = time % self.parameters.period
        values = evaluate(formula, place | moment) * parameter.measured.factor(formula)
        values = np.where(wet(), values, 1.0) if place else float(values)
        wrong = ~np.logical_and(np.isfinite(values), parameter.measured.admits(values))
        if total(self.mesh.comm, float(wrong.any())) if place else wrong:
            fault = ""
            if wrong.any():
                first = np.flatnonzero(wrong)[0]
                where = f" at station {sample('station').flat[first]:g} m" if place else ""
                fault = (
                    f"{parameter.stated_at}: the formula gives {np.ravel(values)[first]:g}{where} at time {time:g} s"
                )
            fault = next(filter(None, self.mesh.comm.allgather(fault)))
            sign = "" if parameter.measured.sign == "any" else f" and {parameter.measured.sign}"
            raise (SolveError if time > 0 else InputError)(f"{fault}; it must be finite{sign}")
        return values
