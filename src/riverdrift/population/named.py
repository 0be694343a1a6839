"""A scenario's named variables, with their files read, as text to put into its formulas."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from riverdrift.errors import InputError, InputWarning
from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.hydraulics.hydrograph import StepSeries, recorded, value_in_formulas
from riverdrift.hydraulics.river import River
from riverdrift.parallel import Comm, on_root, warn
from riverdrift.scenario.curves import Curve
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.formula import MAPPED, RECORDED, Formula, substituted
from riverdrift.scenario.table import KeyedError
from riverdrift.scenario.units import DAY
from riverdrift.scenario.variables import Variable, in_order

if TYPE_CHECKING:
    from riverdrift.population.maps import Map

_MARGIN = 0.05  # Of the river's length, by which a profile may fall short of either end.


@dataclass(frozen=True, eq=False)
class Attribute:
    """One value for each reach of a network."""

    values: np.ndarray

    def in_cells(self, flow: Flow) -> np.ndarray:
        mesh = flow.riverbed.mesh
        assert mesh.branches
        return self.values[mesh.branches.reach[mesh.cell_ids]]

    def under(self, flow: Flow) -> np.ndarray:
        """The mean over the bed that each node stands for."""
        values = self.in_cells(flow)
        return quotient(flow.riverbed.lump(values), flow.riverbed.lump(np.ones_like(values)))


@dataclass
class Named:
    origin: datetime.datetime | None
    """The date of time 0."""
    meanings: dict[str, str] = field(default_factory=dict)
    records: dict[str, StepSeries] = field(default_factory=dict)
    maps: dict[str, "Map | Attribute"] = field(default_factory=dict)
    """These two are by the names that stand for them in the `meanings`."""

    def written_out(self, formula: Formula, key: str) -> Formula:
        try:
            return substituted(formula, self.meanings)
        except KeyedError as error:
            raise InputError(f"{key}: with its variables written out, it {error.faults[0][1]}") from None


def _day_of_year(origin: datetime.datetime | None, *, leaps: bool) -> str:
    """It is 1 at the start of 1 January. With `leaps`, every fourth year has 366 days, as from 1901 to 2099."""
    origin = origin or datetime.datetime(2001, 1, 1)
    new_year = datetime.datetime(origin.year - origin.year % 4 * leaps, 1, 1)
    days = f"(time / {DAY} + {(origin - new_year).total_seconds() / DAY!r})"
    return (
        f"1 + where({days} % 1461 < 366, {days} % 1461, ({days} % 1461 - 366) % 365)" if leaps else f"1 + {days} % 365"
    )


def _profile(source: DataFile, key: str, name: str, river: River, comm: Comm) -> str:
    from riverdrift.readers.surveys.profiles import read_long_series

    station, values = on_root(comm, lambda: read_long_series(source, key, name))
    ends = river.start + np.array([0, river.span])
    shortfall = max(station[0] - ends[0], ends[1] - station[-1])
    span = f"{source.file.name} covers stations {station[0]:g} to {station[-1]:g} m"
    span += f", and the river {ends[0]:g} to {ends[1]:g} m"
    if shortfall > _MARGIN * river.span:
        raise InputError(f"{key}: {span}. Add a row for each end, or check {key}.coordinate_unit")
    if shortfall > 1e-3 * river.span:
        warn(comm, f"{key}: {span}, so its end values are carried on", InputWarning)
    return f"{Curve(station, values).name}(station)"


def read_named(
    defined: Mapping[str, Variable],
    needed: Collection[str],
    river: River,
    comm: Comm,
    *,
    origin: datetime.datetime | None,
    duration: float | None,
    follows_dates: bool,
    clock: str = "time",
) -> Named:
    """Those that are `needed`. Records are read from `origin` on, and a formula's `time` is written as `clock`.

    If the flow `follows_dates`, or a variable does, then so does the day of the year.
    """
    named = Named(origin, {"time": clock} if clock != "time" else {})
    for name, variable in defined.items():
        if variable.record and name in needed:
            series = recorded(variable, f"variables.{name}", duration, comm, named.origin)
            named.records[RECORDED + name], named.meanings[name] = series, value_in_formulas(RECORDED + name, series)
            named.origin, follows_dates = named.origin or series.origin, follows_dates or bool(series.origin)
    named.meanings["day_of_year"] = _day_of_year(named.origin, leaps=follows_dates)
    for name in filter(needed.__contains__, in_order(defined)):
        variable, key = defined[name], f"variables.{name}"
        if variable.formula:
            named.meanings[name] = named.written_out(Formula(variable.formula), f"{key}.formula").formula
        elif variable.profile:
            named.meanings[name] = _profile(variable.profile, f"{key}.profile", name, river, comm)
        elif variable.map:
            if river.lines and river.frame is None:
                raise InputError(f"{key}.map: applies only to a network that is a layer of lines")
            from riverdrift.population.maps import Map

            named.maps[MAPPED + name] = Map(variable.map, f"{key}.map", river.frame, comm)
            named.meanings[name] = MAPPED + name
        elif variable.attribute:
            named.maps[MAPPED + name] = Attribute(river.attribute(variable.attribute, f"{key}.attribute"))
            named.meanings[name] = MAPPED + name
        elif variable.value is not None:
            named.meanings[name] = repr(float(variable.value))
    return named
