"""Time stepping for `M du/dt = L u + s + E(u)`, where `L` has no negative couplings.

The method is ARS(2,2,2): second order, L-stable in `L`, explicit in `E`, and exact for steady states.
Both stages solve with the same M-matrix `M − γ Δt L`, which is factorised only when it changes.

No linear method of second order is non-negative at every step size (Bolley and Crouzeix), but this one
is at small enough steps. So a step that would make any value negative is taken again, shorter: it had
not resolved a local decline. Nothing is clipped, and the ledger of gains and losses stays exact.

The steps are taken in `kernels/stepping.c`, many to a call. It calls back for what changes with time.
"""

import ctypes
import math
import weakref
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from riverdrift.errors import SolveError
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix, Pattern
from riverdrift.solvers.native import Callbacks, kernel, load, pointer, structure, view
from riverdrift.solvers.turns import InTurn

GAMMA = 1 - math.sqrt(0.5)
CHUNK = 256
"""The nodes whose rates are worked out at a time."""
_RATES, _LINEAR = 1, 2
_CANNOT_GO_ON = 2

_Progress = structure(integers="patience comfortable steps", doubles="step time strain allowance")
_System = structure(
    integers="fields nodes groups terms entries linear_entries autonomous adaptive",
    doubles="longest tolerance factorised_step since",
    pointers="group family term mass weights linear_weights source supply source_rise supply_rise "
    "coefficients state ledger buffers rates refresh factorise solve solver sum",
)


@dataclass(frozen=True, eq=False)
class Linear:
    """`L u + s`. Arrays have one row per field."""

    matrix: Matrix
    column_sums: np.ndarray
    """Of the matrix, worked out without cancellation."""
    weights: np.ndarray
    """For the first entries of the ledger: what each unit of `u` adds to it per time, on this rank."""
    source: np.ndarray | None = None
    supply: np.ndarray | None = None
    """What the source adds to the ledger per time, on this rank."""
    ramp: "Ramp | None" = None


class Ramp(NamedTuple):
    """How fast the source and the supply rise, from what they are at one time."""

    since: float
    source: np.ndarray
    supply: np.ndarray


class Remainder(NamedTuple):
    """`E(u)`, which for each field is a signed sum of rates per head, each times some field's `M u`."""

    terms: np.ndarray
    """For each rate: the field that it changes, the one that it is per head of, its ledger entry and its sign."""
    source: str
    """C for the function `rates` of `kernels/stepping.c`."""
    coefficients: list[np.ndarray]


class System(Protocol):
    mass: np.ndarray
    weights: np.ndarray
    """The mass, where this rank counts it."""
    autonomous: bool

    @property
    def groups(self) -> np.ndarray:
        """For each field, its group and its family. Errors are judged in each group but a trace of its family."""

    @property
    def turns(self) -> np.ndarray:
        """For each field, its turn. `L` feeds it only from fields whose turn is no later."""

    def linear(self, time: float) -> Linear:
        """The same `matrix` object for as long as it does not change."""

    def remainder(self, time: float) -> Remainder:
        """The same object for as long as it does not change."""


@dataclass
class Progress:
    """All that a stepper remembers besides its state."""

    step: float
    """The step that it will try next."""
    time: float = 0.0
    patience: int = 1
    """How many comfortable steps it takes before it tries a longer one."""
    comfortable: int = 0
    steps: int = 0
    strain: float = 0.0
    """The sum over steps of the relative error, and then of the error that was allowed."""
    allowance: float = 0.0


class Stepper:
    """Steps of at most `longest`, halved as often as accuracy (if `adaptive`) and positivity need."""

    def __init__(
        self, state: np.ndarray, ledger: np.ndarray, longest: float, tolerance: float, *, adaptive: bool
    ) -> None:
        """`tolerance` bounds how far a step's path bends, relative to how far it goes."""
        self.state, self.ledger, self.progress = state, ledger, Progress(longest)
        self.longest, self.tolerance, self.adaptive = longest, tolerance, adaptive
        self._link: _Link | None = None

    def advance(self, system: System, until: float, *, at_most: float = math.inf, most_steps: int = 1) -> None:
        """Take steps of `at_most` towards `until`, and go all the way there if nothing changes any more."""
        self._link = link = self._link or _Link(system, self.progress.time, len(self.ledger))
        link.use(system, self.progress.time)
        state, progress = np.array(self.state, dtype=float, order="C"), _Progress(**vars(self.progress))
        link.c.state, link.c.ledger = pointer(state), pointer(self.ledger)
        link.c.longest, link.c.tolerance, link.c.adaptive = self.longest, self.tolerance, self.adaptive
        limits = ctypes.c_double(until), ctypes.c_double(at_most), ctypes.c_int64(most_steps)
        outcome = kernel("stepping.c").advance(ctypes.byref(link.c), ctypes.byref(progress), *limits)
        self.state = state
        for name in vars(self.progress):
            setattr(self.progress, name, getattr(progress, name))
        Callbacks.check(outcome)
        if outcome == _CANNOT_GO_ON:
            raise SolveError(
                f"the solution cannot be continued past time {progress.time:g} s, however short the step: a density "
                "grows without bound, or a rate is not finite. Does every growing species have a limit?"
            )

    def look_again(self) -> None:
        """Note that an autonomous system may have changed."""
        if self._link:
            self._link.is_stale = True

    def restart(self) -> None:
        """Note that the system has jumped, so that what made steps fail before may be over."""
        self.progress.patience = 1


def _factors_for(pattern: Pattern, turns: np.ndarray) -> Factorisation | InTurn:
    if turns.any() and (in_turn := InTurn(pattern, turns)).compiled_solve:
        return in_turn
    return Factorisation(pattern, many_solves=True)


class _Link:
    """The kernel's `System`, with the arrays that it points to and the functions that it calls back."""

    def __init__(self, system: System, time: float, entries: int) -> None:
        self._system, self._linear, self._remainder = system, system.linear(time), system.remainder(time)
        self.is_stale = True
        self._factors = _factors_for(self._linear.matrix.pattern, system.turns)
        (fields, nodes), terms = system.mass.shape, len(self._remainder.terms)
        self._group, self._family = np.array(system.groups.T, dtype=np.int64, order="C")
        self._buffers = np.empty(4 * fields * nodes + terms * CHUNK + entries * fields)
        self._callbacks, link = Callbacks(), weakref.proxy(self)  # A cycle would hold on to PETSc's memory.
        self.c = _System(fields=fields, nodes=nodes, groups=self._group.max() + 1, terms=terms, entries=entries)
        self.c.group, self.c.family, self.c.buffers = (
            pointer(self._group),
            pointer(self._family),
            pointer(self._buffers),
        )
        self.c.sum = self._callbacks.summing(self._factors.layout.comm)
        self.c.refresh = self._callbacks.wrap(lambda *asked: link.refresh(*asked), ctypes.c_double, ctypes.c_int64)
        self.c.factorise = self._callbacks.wrap(lambda step: link.factorise(step), ctypes.c_double)
        self.c.solve, self.c.solver = self._factors.compiled_solve or (
            self._callbacks.wrap(lambda _, given, found: link.solve(given, found), *[ctypes.c_void_p] * 3),
            None,
        )

    def use(self, system: System, time: float) -> None:
        if system is not self._system or not self.c.mass:
            self._system, self.c.autonomous, self.c.factorised_step = system, system.autonomous, 0.0
            self.c.mass, self.c.weights, self.is_stale = pointer(system.mass), pointer(system.weights), True
        if self.is_stale:
            self.refresh(time, _RATES | _LINEAR)
            self.is_stale = False

    def refresh(self, time: float, what: int) -> None:
        if what & _RATES and ((remainder := self._system.remainder(time)) is not self._remainder or not self.c.rates):
            self._remainder = remainder
            self._coefficients = np.array([array.ctypes.data for array in remainder.coefficients], dtype=np.uintp)
            self.c.term, self.c.coefficients = pointer(remainder.terms), pointer(self._coefficients)
            self.c.rates = ctypes.cast(load(remainder.source).rates, ctypes.c_void_p)
        if what & _LINEAR:
            linear = self._system.linear(time)
            if linear.matrix is not self._linear.matrix:
                self.c.factorised_step = 0.0
            self._linear, self.c.linear_entries = linear, len(linear.weights)
            self.c.linear_weights, self.c.source = pointer(linear.weights), pointer(linear.source)
            self.c.supply = pointer(linear.supply)
            self.c.since, source_rise, supply_rise = linear.ramp or (0.0, None, None)
            self.c.source_rise, self.c.supply_rise = pointer(source_rise), pointer(supply_rise)

    def factorise(self, step: float) -> None:
        """`M − γ Δt L`."""
        mass, linear = self._system.mass.ravel(), self._linear
        self._factors.factorise_step(mass, GAMMA * step, linear.matrix, linear.column_sums.ravel())

    def solve(self, given: int, found: int) -> None:
        size = self._system.mass.size
        assert isinstance(self._factors, Factorisation)
        view(found, size)[:] = self._factors.solve(view(given, size))
