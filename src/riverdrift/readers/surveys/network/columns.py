"""What the columns of NHDPlus (V2 and HR), of HydroRIVERS and of other layers of lines are called."""

from dataclasses import replace

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.layers import Layer, choose_layer, layer_kinds, read_layer
from riverdrift.readers.tables.headers import FOOT, unit_or_si
from riverdrift.scenario import units
from riverdrift.scenario.network import Columns

_LAYERS = ("NHDFlowline_Network", "NetworkNHDFlowline", "NHDFlowline", "flowlines")
_TABLES = ("NHDPlusFlowlineVAA", "PlusFlowlineVAA", "NHDPlusEROMMA")
_USUAL = {
    "id": ("COMID", "NHDPlusID", "HYRIV_ID", "id", "reach", "reach_id"),
    "into": ("NEXT_DOWN", "toCOMID", "toid", "to_id", "into"),
    "order": ("StreamOrde", "StreamOrder", "ORD_STRA", "strahler", "order"),
    "discharge": ("QE_MA", "QEMA", "Q0001E", "DIS_AV_CMS", "discharge", "flow", "q"),
    "velocity": ("VE_MA", "VEMA", "V0001E", "velocity"),
    "width": ("width",),
    "depth": ("depth",),
}
_FACTORS = dict.fromkeys(("qe_ma", "qema", "q0001e"), FOOT**3) | dict.fromkeys(("ve_ma", "vema", "v0001e"), FOOT)
_FACTORS["dis_av_cms"] = 1.0


def read_flowlines(origin: Origin) -> Layer:
    """NHDPlus HR keeps its topology and its flows in tables beside the lines, and they are joined to them."""
    layer = read_layer(origin, choose_layer(origin, "LineString", _LAYERS))
    key = layer.find("NHDPlusID", "COMID")
    for name in [name for name in _TABLES if name in layer_kinds(origin)] if key else ():
        table = read_layer(origin, name)
        row_of = {each: row for row, each in enumerate(table.numbers(table.require(key or "", name)).tolist())}
        rows = np.array([row_of.get(each, -1) for each in layer.numbers(key or "").tolist()])
        numeric = {label: values for label, values in table.columns.items() if values.dtype.kind in "fiu"}
        joined = {label: np.append(values, np.nan)[rows] for label, values in numeric.items() if not layer.find(label)}
        layer = replace(layer, columns=layer.columns | joined)
    return layer


def layout_of(layer: Layer) -> str:
    names = {"COMID": "NHDPlus", "NHDPlusID": "NHDPlus HR", "HYRIV_ID": "HydroRIVERS"}
    return next((layout for column, layout in names.items() if layer.find(column)), "lines")


def has_network_columns(layer: Layer) -> bool:
    return layout_of(layer) != "lines" or bool(
        layer.find("FromNode", "from_node", *_USUAL["into"], *_USUAL["discharge"])
    )


def column_of(layer: Layer, stated: Columns, role: str) -> str | None:
    chosen = getattr(stated, role)
    return layer.require(chosen, f"`river.columns.{role}`") if chosen else layer.find(*_USUAL[role])


def identifiers(values: np.ndarray) -> np.ndarray:
    """Whole numbers, even if they are stored as reals, or else text."""
    if values.dtype.kind in "iu" or (values.dtype.kind == "f" and (np.nan_to_num(values) % 1 == 0).all()):
        return np.nan_to_num(values, nan=-1).astype(np.int64)
    return values.astype(str)


def quantity(layer: Layer, stated: Columns, role: str) -> np.ndarray:
    """In SI, with NaN where there is no value above zero."""
    if (column := column_of(layer, stated, role)) is None:
        return np.full(len(layer.geometry), np.nan)
    factor = _FACTORS.get(column.lower())
    if role == "discharge" and factor is None:
        factor = unit_or_si(layer.origin, repr(column), [], units.DISCHARGE)
    values = layer.numbers(column)
    return np.where(values > 0, (factor or 1.0) * values, np.nan)


def monthly_discharges(layer: Layer) -> list[np.ndarray]:
    columns = [layer.find(f"QE_{month:02}", f"QE{month:02}") for month in range(1, 13)]
    return [FOOT**3 * layer.numbers(column) for column in columns if column] if all(columns) else []


def stated_lengths(layer: Layer) -> np.ndarray:
    column = layer.find("LENGTHKM", "LENGTH_KM")
    return 1000 * layer.numbers(column) if column else np.full(len(layer.geometry), np.nan)


def is_outside_the_network(layer: Layer) -> np.ndarray:
    """NHD's coastlines, and its lines that have no place in the flow."""
    outside = np.zeros(len(layer.geometry), dtype=bool)
    if column := layer.find("FTYPE"):
        outside |= np.isin(layer.columns[column].astype(str), ["Coastline", "566", "566.0"])
    for column in filter(None, (layer.find("FromNode"), layer.find("ToNode"))):
        outside |= ~(layer.numbers(column) > 0) & (layout_of(layer) != "lines")
    return outside
