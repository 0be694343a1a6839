"""Solving the steady Saint-Venant equations on a 2D mesh, from a cold start."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.errors import FlowWarning, InputError, SolveError
from riverdrift.forms import saint_venant as forms
from riverdrift.forms.saint_venant import INLET, Setting, smooth_depth
from riverdrift.hydraulics.discrete import Equations, boundary_measure
from riverdrift.hydraulics.pools import aprons, pool_levels
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.surface import SHARPEST_SHORE, Surface, Treatment
from riverdrift.parallel import largest, smallest, total, warn
from riverdrift.scenario.flow import FlowOptions
from riverdrift.solvers.newton import Newton
from riverdrift.solvers.space import Space, compile_form, fem, ufl

_GRIP = 1e4
_ROUGHLY, _EXACTLY = 1e-3, 1e-8  # Residuals, relative to the discharge.
_NEARLY_CRITICAL = 0.9  # A Froude number.
_LARGEST_KEPT = 50_000  # Nodes per rank. Above this, the matrices take too much memory to keep between solves.
_DEEP_ENOUGH = 8  # A softer shore than was wanted serves only if the mean depth is this many times it.


_SMOOTH = Treatment(0.01, 0.0, 0.01, 0.0, (SHARPEST_SHORE,), (15, 0))
_BARS = Treatment(0.02, 0.1, 0.02, 0.1, (0.08, 0.04, 0.02, 0.01, SHARPEST_SHORE), (40, 0))
_ROUGH = Treatment(0.05, 0.3, 0.05, 0.3, (0.32, 0.16, 0.08, 0.04, 0.02), (12, 60, 20))


class ShallowWater:
    """Water level and velocity at the nodes, for any discharge."""

    def __init__(
        self,
        riverbed: Riverbed,
        options: FlowOptions,
        slope: float,
        *,
        smooth_bed: bool,
        coarser: "ShallowWater | None" = None,
        apron: np.ndarray | None = None,
    ) -> None:
        """`slope` is the river's overall fall per length, which sets the normal depth at its ends.

        Each solve starts from the flow on a `coarser` mesh of the same river, if there is one.
        `apron` is the height of dead water at each node, if that is not to be found from this mesh.
        """
        self._coarser, self._options, self._smooth_bed = coarser, options, smooth_bed
        self.riverbed, self.slope, self._solved = riverbed, slope, RecentCache(32)
        self._fall = max(slope, 1e-6)  # For first guesses, which need a river that falls.
        mesh, fem_mesh = riverbed.mesh, riverbed.mesh.space.mesh
        self._treatments = (_SMOOTH, _BARS, _ROUGH) if smooth_bed else (_ROUGH, _ROUGH._replace(mixing=1.0, creep=1.0))
        self._roughness, self._tailwater = largest(mesh.comm, riverbed.roughness), self._held_level(options)
        constants = (fem.Constant(fem_mesh, 0.0) for _ in fields(Setting)[2:])
        self.setting = setting = Setting(fem.Function(mesh.space), fem.Function(mesh.space), *constants)
        if apron is None:
            apron = np.zeros(len(mesh.ids)) if smooth_bed else aprons(mesh, self._tailwater)
        self._apron = apron
        setting.bed.x.array[:] = self._floor = mesh.arrays.bed + self._apron
        setting.roughness.value, setting.gravity.value = self._roughness, riverbed.gravity
        setting.inlet_slope.value = self._fall
        if self._tailwater is None:
            setting.outlet_slope.value = slope
        else:
            setting.outlet_level.value, setting.outlet_grip.value = self._tailwater, _GRIP
        dx, ds = ufl.dx(fem_mesh, degree=2), boundary_measure(mesh)
        self._area = riverbed.lump(np.ones_like(riverbed.width))
        self._inlet_width = riverbed.space.vector_of(compile_form(ufl.TestFunction(mesh.space) * ds(INLET)))
        self._inlets = np.unique(np.concatenate(mesh.comm.allgather(np.unique(mesh.arrays.inlet))))[1:]
        self._measures = dx, ds

    def on(self, riverbed: Riverbed, apron: np.ndarray | None = None) -> "ShallowWater":
        """The same river on a finer mesh."""
        return ShallowWater(riverbed, self._options, self.slope, smooth_bed=self._smooth_bed, coarser=self, apron=apron)

    def _newton(self, form: Callable[..., Any], space: Space) -> Newton:
        return Newton(Equations(form, space, self.setting, self._measures, self._area), time_scale=100.0)

    @cached_property
    def _without_inertia(self) -> Newton:
        return self._newton(forms.diffusive_wave, self.riverbed.space)

    @cached_property
    def _with_inertia(self) -> Newton:
        mesh = self.riverbed.mesh
        triple = fem.functionspace(mesh.space.mesh, ("Lagrange", 1, (3,)))
        return self._newton(forms.saint_venant, Space(mesh.comm, triple))

    def _held_level(self, options: FlowOptions) -> float | None:
        arrays = self.riverbed.mesh.arrays
        lowest = smallest(self.riverbed.mesh.comm, arrays.bed[arrays.outlet > 0])
        level = options.tailwater_level if options.tailwater_depth is None else lowest + options.tailwater_depth
        if level is not None and level <= lowest:
            raise InputError(f"flow.tailwater_level: is not above the bed at the outlet, {lowest:g} m")
        if level is None and self.slope <= 0:
            raise InputError(
                "river: it does not fall overall, so it has no normal depth; "
                "give flow.tailwater_depth or flow.tailwater_level"
            )
        return level

    def _share_inflow(self, discharge: float, level: np.ndarray) -> None:
        """Spread each inlet's share of the discharge across it in proportion to conveyance."""
        arrays = self.riverbed.mesh.arrays
        on_inlet, shares = arrays.inlet == self._inlets[:, None], discharge * self._inlets / self._inlets.sum()

        def across(values: np.ndarray) -> np.ndarray:
            return self.riverbed.space.layout.sum(on_inlet * values * self._inlet_width)

        # The depth of a supercritical inflow follows its share, so any ripple would feed itself. It enters level.
        critical = np.sqrt(self.riverbed.gravity * smooth_depth(level - self._floor, self.setting.shore.value) ** 3)
        is_fast = shares > _NEARLY_CRITICAL * across(critical)
        level = np.where(is_fast @ on_inlet, (across(critical * level) / across(critical)) @ on_inlet, level)
        conveyance = smooth_depth(level - self._floor, self.setting.shore.value) ** (5 / 3)
        self.setting.inflow.x.array[:] = conveyance * ((shares / across(conveyance)) @ on_inlet)

    def _first_level(self, discharge: float) -> np.ndarray:
        """A plane at the overall slope, about normal depth above the bed, and never under the tailwater."""
        mesh, layout = self.riverbed.mesh, self.riverbed.space.layout
        arrays, slope = mesh.arrays, self._fall
        plane = slope * (mesh.ends[1] - arrays.station)

        stretches = min(max(mesh.node_count // 100, 1), 200)
        stretch = np.minimum((plane / slope / np.ptp(mesh.ends) * stretches).astype(int), stretches - 1)

        def carried(height: float) -> float:
            """What the narrowest stretch carries. Too high a start is harmless, but a dry sill is not."""
            conveyance = self._area * layout.owned * np.maximum(plane + height - self._floor, 0) ** (5 / 3)
            sums, areas = total(
                mesh.comm, np.array([np.bincount(stretch, part, stretches) for part in (conveyance, self._area)])
            )
            return sums[areas > 0].min() * stretches / np.ptp(mesh.ends) * np.sqrt(slope) / self._roughness

        low = high = smallest(mesh.comm, arrays.bed - plane)
        while carried(high) < discharge:
            high += max(high - low, 0.01)
        for _ in range(20):
            middle = (low + high) / 2
            low, high = (middle, high) if carried(middle) < discharge else (low, middle)
        return np.maximum(plane + high, -np.inf if self._tailwater is None else self._tailwater + plane / 100)

    def _settle(
        self, newton: Newton, state: np.ndarray, discharge: float, accuracy: float, iterations: tuple[int, ...]
    ) -> np.ndarray | None:
        self._share_inflow(discharge, state[:: 3 if newton is self._with_inertia else 1])
        rounding = 100 * _GRIP * np.spacing(abs(self._tailwater or 0.0))  # Of the level that is held.
        return newton.solve(state, max(accuracy * discharge, rounding), *iterations)

    def _start(self, discharge: float) -> np.ndarray | None:
        """The flow without inertia, as levels and velocities."""
        riverbed, first = self.riverbed, self._first_level(discharge)
        level = self._settle(self._without_inertia, first, discharge, 10 * _ROUGHLY, (50, 50))
        if level is None:
            return None
        gradient = np.column_stack([riverbed.lump(part) / self._area for part in riverbed.gradient(level).T])
        depth = smooth_depth(level - self._floor, self.setting.shore.value)
        steepness = (gradient**2).sum(axis=1)
        velocity = forms.friction_velocity(depth[:, None], gradient, steepness[:, None], self._roughness)
        return np.column_stack([level, velocity]).ravel()

    def _treatments_for(self, discharge: float) -> Iterator[Treatment]:
        """A shore softer than the normal depth starts a low flow out under its bed, so that is tried second."""
        width = float(self.riverbed.space.layout.sum(self._area)) / np.ptp(self.riverbed.mesh.ends)
        depth = (discharge * self._roughness / (width * np.sqrt(self._fall))) ** 0.6
        for treatment in self._treatments:
            sharp = tuple(shore for shore in treatment.shores if shore <= max(depth, _BARS.shores[0]))
            if sharp != treatment.shores:
                yield treatment._replace(shores=sharp)
            yield treatment

    def _attempt(self, discharge: float, treatment: Treatment, start: np.ndarray | None = None) -> Surface | None:
        """The flow with the sharpest of the treatment's shores that converges."""
        for name in ("viscosity", "mixing", "shallows", "creep"):
            getattr(self.setting, name).value = getattr(treatment, name)
        self.setting.shore.value = treatment.shores[0]
        state, reached = self._start(discharge) if start is None else start, None
        for shore in treatment.shores if state is not None else ():
            assert state is not None
            self.setting.shore.value = shore
            if (found := self._settle(self._with_inertia, state, discharge, _ROUGHLY, treatment.iterations)) is None:
                break
            state, reached = found, shore
        if state is None or reached is None:
            return None
        self.setting.shore.value = reached
        polished = self._settle(self._with_inertia, state, discharge, _EXACTLY, (15, 0))
        nodal = (state if polished is None else polished).reshape(-1, 3)
        return Surface(self.riverbed, discharge, nodal[:, 0], nodal[:, 1:], self._apron, reached, treatment)

    def solve(self, discharge: float) -> Surface:
        """The flow at this discharge. It does not depend on what was solved before."""
        return self._solved.recall(discharge, lambda: self._solve(discharge))

    @cached_property
    def still_level(self) -> np.ndarray:
        """Without any discharge."""
        return pool_levels(self.riverbed.mesh, self._tailwater)

    def _solve(self, discharge: float) -> Surface:
        mesh = self.riverbed.mesh
        surface = self._from_coarser(self._coarser.solve(discharge)) if self._coarser else self._sharpest(discharge)
        if mesh.node_count > _LARGEST_KEPT * mesh.comm.size:
            for name in ("_without_inertia", "_with_inertia"):
                vars(self).pop(name, None)
        return surface

    def continued(self, start: Surface) -> Surface | None:
        """The flow that follows from one that was interpolated from a coarser mesh, if Newton's method finds it."""
        for softness in ((1,), (4, 2, 1)):
            treatment = start.treatment._replace(shores=tuple(each * start.shore for each in softness))
            surface = self._attempt(start.discharge, treatment, np.column_stack([start.level, start.velocity]).ravel())
            if surface and surface.shore == start.shore:
                return surface
        return None

    def _from_coarser(self, coarse: Surface) -> Surface:
        start = coarse.on(self.riverbed)
        if surface := self.continued(start):
            return surface
        warn(
            self.riverbed.mesh.comm,
            f"the flow at {coarse.discharge:.3g} m3/s did not converge on a finer mesh, and is taken from the coarser "
            "one. Any stated errors leave out that of the flow.",
            FlowWarning,
        )
        return start

    def _sharpest(self, discharge: float) -> Surface:
        """The first flow that reaches its treatment's last shore, or else the sharpest that is deep enough."""
        bed, comm = self.riverbed.mesh.arrays.bed, self.riverbed.mesh.comm
        found = []
        for treatment in self._treatments_for(discharge):
            if surface := self._attempt(discharge, treatment):
                if surface.shore <= treatment.shores[-1]:
                    return surface
                submergence = np.maximum(surface.level - bed, 0)
                water, area = self.riverbed.space.layout.sum(self._area * np.array([submergence, submergence > 0]))
                found += [surface] if water > _DEEP_ENOUGH * surface.shore * area else []
        if not found:
            raise SolveError(
                f"no steady flow was found at {discharge:g} m3/s. The reach may be very steep or nearly dry "
                "there; try another numerics.element_size, or check the tailwater and roughness."
            )
        best = min(found, key=lambda surface: surface.shore)
        warn(
            comm,
            f"the flow at {discharge:.3g} m3/s converged only with the water's edge rounded off over "
            f"{best.shore:g} m, so depths below about {3 * best.shore:g} m are too great",
            FlowWarning,
        )
        return best
