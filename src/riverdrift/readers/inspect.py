"""What a data file is read as, for `riverdrift inspect`."""

import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from riverdrift.errors import RiverdriftWarning
from riverdrift.readers.foreign import refuse_foreign
from riverdrift.readers.models.formats import model_reader, read_model
from riverdrift.readers.models.hecras import has_2d_results
from riverdrift.readers.origin import Origin
from riverdrift.readers.records.clock import has_clock, refuse_bare_times
from riverdrift.readers.records.record import record_of, unnamed_records
from riverdrift.readers.records.series import TimeSeries
from riverdrift.readers.surveys import bathymetry, lines, profiles, suitability
from riverdrift.readers.surveys.columns import ELEVATION, fitted_rise, has_places, read_places
from riverdrift.readers.surveys.contents import geometry_kind
from riverdrift.readers.surveys.layers import is_layered
from riverdrift.readers.surveys.line_tables import side_by_side, table_lines, without_chainage
from riverdrift.readers.surveys.places import Places, in_metres
from riverdrift.readers.surveys.sections import tabled
from riverdrift.readers.surveys.sections.channel import Channel
from riverdrift.readers.surveys.sections.formats import is_model, read_channels
from riverdrift.readers.tables.cells import fold
from riverdrift.readers.tables.headers import spelt_factor
from riverdrift.readers.tables.table import Table, read_table
from riverdrift.scenario import units
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.network import Network

Facts = dict[str, Any]
_ON_A_MAP = 10_000  # Eastings and northings are greater than this.


def inspect_file(file: DataFile | str | PathLike[str]) -> Facts:
    """Facts about any file that the readers take, in SI and ready for JSON. Warnings become `notes`."""
    source = file if isinstance(file, DataFile) else DataFile(file)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RiverdriftWarning)
        facts = _describe(Origin(source, ""))
    ours = (str(each.message) for each in caught if issubclass(each.category, RiverdriftWarning))
    notes = [note.removeprefix(str(source.file)).lstrip(":, ") for note in dict.fromkeys(ours)]
    blank: Facts = {"kind": None, "layout": None, "encoding": None, "columns": [], "units": {}, "range": {}}
    return {"file": str(source.file), **blank, "gaps": [], **facts, "notes": notes}


def _describe(origin: Origin) -> Facts:
    """A file that is of none of these kinds is a table."""
    refuse_foreign(origin)
    kinds = (
        (_is_scenario, _network),
        (_is_1d_model, _sections),
        (model_reader, _model),
        (bathymetry.is_raster, _raster),
        (is_layered, _geometry),
        (lines.is_geojson, _geometry),
        (suitability.is_xml, _habby),
    )
    describe = next((describe for recognises, describe in kinds if recognises(origin)), _table)
    return describe(origin)


def _table(origin: Origin) -> Facts:
    table = read_table(origin)
    headers = [column.header for column in table.columns]
    facts: Facts = {"layout": "table", "encoding": table.encoding, "separator": table.separator or None}
    facts |= {"columns": [header.text for header in headers], "rows": len(table.lines)}
    return facts | {"units": {header.text: header.unit for header in headers if header.unit}} | _contents(table)


def _contents(table: Table) -> Facts:
    if table.named(suitability.INDEX) and table.named(".*(depth|velocity).*|variable|parameter"):
        stages = [fold(cell) for column in table.named(suitability.STAGE) for cell in column.cells]
        return _curves(table.origin, list(dict.fromkeys(stages)))
    has_heights = table.named(ELEVATION) or table.origin.source.column
    if has_clock(table) and not (table.named(ELEVATION) and not table.named("value|.*discharge.*")):
        return _records(table, several) if (several := unnamed_records(table)) else _record(table)
    if tabled.has_sections(table) and (table.named(tabled.OFFSET) or table.named(ELEVATION)):
        return _channels([tabled.channel_of(table)])
    refuse_bare_times(table)
    if banks := side_by_side(table):
        return _lines(banks)
    if not table.has_header:
        return _bare(table)
    if not has_places(table) or (table.named(profiles.STATION) and has_heights):
        return _profile(profiles.profile_of(table))
    if has_heights:
        return _soundings(bathymetry.soundings_of(table))
    has_two = any(len(set(map(fold, column.cells))) == 2 for column in table.named("bank|side|ufer"))
    return _lines(table_lines(table, 2 if has_two else 1))


def _bare(table: Table) -> Facts:
    """Numbers with no header. If the first column could be a time or a station, only the scenario can tell."""
    if (plan := without_chainage(table)) is not table:
        return _lines([read_places(plan)])
    if len(table.columns) > 2:
        return _soundings(bathymetry.soundings_of(table))
    table.origin.warn(
        "has no header, so the key that names it decides what it holds: x and y, as the figures here assume; "
        "station and elevation in a profile; or elapsed seconds and values in a record"
    )
    parts, source = table_lines(table, 1), table.origin.source
    points = parts[0].points
    is_on_a_map = source.crs or source.coordinate_unit or (np.abs(points) > _ON_A_MAP).all()
    steps = np.diff(points[:, 0])
    could_be_time = not is_on_a_map and ((steps >= 0).all() or (steps <= 0).all())
    return _lines(parts) | ({"kind": "unlabelled columns"} if could_be_time else {})


def _is_1d_model(origin: Origin) -> bool:
    return is_model(origin) and not has_2d_results(origin)


def _sections(origin: Origin) -> Facts:
    return {**_channels(read_channels(origin)), "layout": "HEC-RAS 1D"}


def _channels(channels: list[Channel]) -> Facts:
    sections = [section for each in channels for section in each.sections]
    thalweg, width = np.array([(each.thalweg, np.ptp(each.offset)) for each in sections]).T
    discharges = computed.discharge[:, 0] if (computed := channels[0].profiles) else None
    return {
        "kind": "cross-sections",
        "sections": len(sections),
        "length": float(sum(each.station[-1] + each.to_junction for each in channels)),
        "names": [each.name for each in channels if each.name],
        "structures": [name for each in channels for name in each.structures],
        "profiles": 0 if discharges is None else len(discharges),
        "range": _ranges(thalweg=thalweg, width=width, discharge=discharges),
    }


def _ranges(**arrays: np.ndarray | None) -> Facts:
    known = {name: values for name, values in arrays.items() if values is not None and np.isfinite(values).any()}
    return {name: [float(np.nanmin(values)), float(np.nanmax(values))] for name, values in known.items()}


def _record(table: Table) -> Facts:
    stated = [table.origin.source.unit or "", *(column.header.unit for column in table.columns)]
    is_tracer = any(spelt_factor(unit, units.DENSITY) for unit in stated) or table.named("conc.*|tracer|dye|density")
    is_flow = any(spelt_factor(unit, units.DISCHARGE) for unit in stated) or table.named("discharge|flow|q")
    name, kind = ("concentration", units.DENSITY) if is_tracer and not is_flow else ("discharge", units.DISCHARGE)
    record = record_of(table, kind)
    return {
        "kind": f"{name} record",
        "layout": record.layout,
        "column": record.column,
        "units": {record.column: record.unit},
        "range": _ranges(**{name: record.values}),
        **_coverage(record),
        f"mean_{name}": float(np.nanmean(record.values)),
    }


def _records(table: Table, records: list[TimeSeries]) -> Facts:
    """Several quantities with no names. A time counts as missing only if all of them are."""
    table.origin.warn("has no header, so nothing tells what its columns hold; choose one with `column`, and its `unit`")
    values = {record.column: record.values for record in records}
    any_value = replace(records[0], values=np.fmax.reduce(list(values.values())))
    means = {name: float(np.nanmean(each)) for name, each in values.items()}
    return {"kind": "record", "range": _ranges(**values), **_coverage(any_value), "means": means}


def _coverage(record: TimeSeries) -> Facts:
    valid = ~np.isnan(record.values)

    def when(time: np.datetime64) -> str | float:
        return float(time.astype(np.int64) / 1000) if record.elapsed else str(time)

    return {
        "first": when(record.times[valid][0]),
        "last": when(record.times[valid][-1]),
        "interval": record.interval,
        "values": int(valid.sum()),
        "missing": int((~valid).sum()),
        "gaps": [[when(start), when(end)] for start, end in record.gaps()],
    }


def _profile(profile: profiles.Profile) -> Facts:
    slope = -fitted_rise(profile.station, profile.elevation)[0] / np.ptp(profile.station)
    return {"kind": "profile", "points": len(profile.station), "slope": float(slope), "range": _ranges(**vars(profile))}


def _plan(parts: list[Places], **others: np.ndarray) -> Facts:
    x, y = np.vstack([part.points for part in parts]).T
    crs = parts[0].crs
    return {"points": len(x), "crs": crs and crs.name, "range": _ranges(x=x, y=y, **others)}


def _lines(parts: list[Places]) -> Facts:
    points = in_metres(replace(parts[0], points=np.vstack([part.points for part in parts])))
    ends = np.cumsum([len(part.points) for part in parts])
    lengths = [float(np.hypot(*np.diff(line, axis=0).T).sum()) for line in np.split(points, ends[:-1])]
    return {"kind": "lines", "lengths": lengths, **_plan(parts)}


def _is_scenario(origin: Origin) -> bool:
    """It may have a network."""
    return origin.source.file.suffix.lower() == ".toml"


def _geometry(origin: Origin) -> Facts:
    kind = geometry_kind(origin)
    if kind == "network":
        return _network(origin)
    facts: Facts = {"layout": "GeoJSON" if lines.is_geojson(origin) else "layer"}
    if kind == "LineString":
        return facts | _lines(lines.drawn_lines(origin))
    if kind == "Polygon":
        origin.warn("polygons are not read; for a channel, export its two banks as lines")
        return facts | {"kind": "polygons"}
    table, places, _ = bathymetry.layer_points(origin)
    facts["columns"] = [column.header.text for column in table.columns]
    if not (table.named(ELEVATION) or origin.source.column):
        origin.warn("these points have no elevations; for bathymetry, set `column` to the attribute that holds them")
        return facts | {"kind": "points", **_plan([places])}
    return facts | _soundings(bathymetry.layer_soundings(origin))


def _soundings(soundings: bathymetry.Soundings) -> Facts:
    return {"kind": "survey points", **_plan([soundings.places], elevation=soundings.elevation)}


def _network(origin: Origin) -> Facts:
    from riverdrift.readers.surveys.network.flowlines import read_network
    from riverdrift.readers.surveys.network.reaches import typed_reaches
    from riverdrift.scenario.scenario import load

    is_scenario = _is_scenario(origin)
    table = load(origin.source.file).river if is_scenario else Network(origin.source)
    if not isinstance(table, Network):
        raise origin.error("is a scenario without a network; inspect the data files that it names")
    found = (
        read_network(table, "river.file" * is_scenario) if table.file else typed_reaches(table.reaches, table.roughness)
    )
    facts: Facts = {"kind": "network", "reaches": len(found.names), "length": float(found.length.sum())}
    facts |= {"longest_path": float(found.node_station.max()), "outlet_discharge": found.outlet_discharge(found.mean)}
    facts |= {"outlets": int(found.graph.is_outlet.sum()), "headwaters": int(found.graph.is_headwater.sum())}
    if source := found.source:
        facts |= {
            "layout": source.layout,
            "crs": source.places.crs and source.places.crs.name,
            "monthly": bool(found.months),
        }
        velocity = found.mean.foot / found.width / found.depth
        facts["range"] = _ranges(discharge=found.mean.foot, width=found.width, depth=found.depth, velocity=velocity)
    return facts | {"repairs": [note._asdict() for note in found.notes]}


def _raster(origin: Origin) -> Facts:
    raster = bathymetry.read_raster(origin)
    elevation, _ = raster.window(raster.places.points)
    facts = {
        "kind": "raster",
        "layout": bathymetry.raster_format(origin),
        **_plan([raster.places], elevation=elevation),
    }
    facts |= {"points": raster.shape[0] * raster.shape[1], "shape": list(raster.shape)}
    return facts | {"units": {"elevation": raster.unit or None}, "coverage": float(np.isfinite(elevation).mean())}


def _model(origin: Origin) -> Facts:
    result = read_model(origin.source, "")
    x, y = result.points.T
    if not result.has_flow:
        facts: Facts = {"kind": "mesh", "layout": result.layout, "nodes": len(x), "cells": len(result.faces)}
        return facts | {"nodestrings": len(result.node_strings), "range": _ranges(x=x, y=y, bed=result.bed)}
    return {
        "kind": "model result",
        "layout": result.layout,
        "nodes": len(result.points),
        "cells": len(result.faces),
        "values_on": "faces" if result.on_faces else "nodes",
        "steps": max(len(result.times), 1),
        "step": result.step,
        "time": result.time,
        "inflows": [opening.inflow for opening in result.openings],
        "range": _ranges(x=x, y=y, bed=result.bed, depth=result.depth, time=result.times),
    }


def _habby(origin: Origin) -> Facts:
    return {**_curves(origin, list(suitability.habby_stages(origin))), "layout": "HABBY XML"}


def _curves(origin: Origin, stages: list[str]) -> Facts:
    ranges: Facts = {}
    for stage in stages or [""]:
        curves = vars(suitability.read_suitability(origin.source, "", stage or None))
        ranges |= {f"{stage} {name}".strip(): curve[:, 0] for name, curve in curves.items() if curve is not None}
    return {"kind": "suitability curves", "stages": stages, "range": _ranges(**ranges)}
