"""Naming a file that is not of the kind wanted, and what to give in its place."""

import re

from riverdrift.readers.origin import Origin

_CSV, _UNPACK = "export the table as CSV", "unpack it, and give the file inside"
_LAYER = "export its lines or points as a GeoPackage, a shapefile or GeoJSON"
_GRID = "export it as a GeoTIFF or an ESRI ASCII grid"
_POINTS = "export the bed's points as a table of x, y and elevation, or as a GeoTIFF"
_RESULT = "convert its mesh and flow to UGRID NetCDF or Selafin, or export its bed as a .2dm mesh"
_XML = rb"\s*<(?:.*?<)??(?:\w+:)?"

_SIGNATURES = (
    (rb"\xd0\xcf\x11\xe0", "a workbook in the old .xls format", "save it as .xlsx or CSV"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument file", "save it as .xlsx or CSV"),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar", "an archive", _UNPACK),
    (rb"%PDF-", "a PDF document", "download the data as CSV"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "give the data behind it, as a GeoTIFF or a table"),
    (rb"LASF", "a LAS or LAZ point cloud", _POINTS),
    (rb"ASTM-E57|ply\r?\n", "an E57 or PLY point cloud", _POINTS),
    (rb"AC10\d\d\0", "an AutoCAD DWG drawing", _LAYER),
    (rb"AutoCAD Binary DXF|\s*(999\s*\n[^\n]*\n\s*)*0\s*\nSECTION", "a DXF drawing", _LAYER),
    (rb"fgb\x03", "a FlatGeobuf layer", _LAYER),
    (rb"\s*!table\s|\s*Version \d+\s+Charset", "a MapInfo layer", _LAYER),
    (rb'\s*\{\s*"type"\s*:\s*"Topology"', "TopoJSON", _LAYER),
    (rb'\s*\{.*"esriGeometry', "Esri's JSON", _LAYER),
    (rb'\s*\{.*"timeSeries"\s*:|\s*\{.*timeSeriesResponseType', "WaterML in JSON", "download it as RDB or CSV"),
    (_XML + rb"kml\b", "KML", _LAYER),
    (_XML + rb"gpx\b", "a GPX track", _LAYER),
    (_XML + rb"osm\b", "OpenStreetMap XML", _LAYER),
    (_XML + rb"LandXML\b", "LandXML", _POINTS),
    (rb"\s*<.*?(?i:waterml)", "WaterML", "download the record as CSV or RDB"),
    (rb"\s*<.*?wldelft\.nl/fews", "Delft-FEWS XML", _CSV),
    (rb"\s*<.*?opengis\.net/gml", "GML", _LAYER),
    (_XML + rb"Workbook\b", "a workbook in XML", "save it as .xlsx or CSV"),
    (_XML + rb"VRTDataset\b", "a GDAL virtual raster", _GRID),
    (rb"\s*<(?i:!doctype html|html|table)", "a web page", "download the data themselves, as CSV"),
    (_XML + rb"VTKFile\b|# vtk DataFile", "a VTK file", _RESULT),
    (rb"\$MeshFormat", "a Gmsh mesh", _RESULT),
    (rb"DHI_DFS_", "a MIKE dfs file", f"for a series, {_CSV}; for a 2D result, {_RESULT}"),
    (rb"\s*DATASET\s+OBJTYPE", "an SMS data set", "give its .2dm mesh, with a [flow] table"),
    (rb"ZDSS", "a HEC-DSS database", "export the series as CSV"),
    (
        rb"(Proj|Plan|Flow) Title=",
        "a HEC-RAS project, plan or flow file",
        "give its geometry (.g01) or a plan's results (.p01.hdf)",
    ),
    (rb"DS(AA\s|BB|RB)", "a Surfer grid", _GRID),
    (rb"EHFA_HEADER_TAG", "an ERDAS Imagine raster", _GRID),
    (rb"north:\s*\S+\s+south:", "a GRASS ASCII grid", _GRID),
    (rb"GRIB.{3}[\x01\x02]", "a GRIB file", "export the river's cell as a CSV of dates and values"),
    (rb"PAR1|ARROW1", "a Parquet or Arrow table", _CSV),
    (rb"MATLAB \d", "a MATLAB file", _CSV),
    (rb"RD[XA]\d\n|\x93NUMPY|\x80[\x04\x05]\x95", "data saved by R or Python", _CSV),
    (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database", _CSV),
    (rb"(PROJCS|GEOGCS|COMPD_CS|PROJCRS|GEOGCRS)\[", "a coordinate system", "give the .shp or the grid beside it"),
)
_SUFFIXES = (
    (r"\.kmz", "a KMZ archive", _LAYER),
    (r"\.(dbf|cpg|sbn|sbx|qix)", "one part of a shapefile", "give the .shp beside it"),
    (r"\.(gdb|gdbtable|gdbtablx)", "an Esri file geodatabase", _LAYER),
    (r"\.(adf|flt|bil|hgt|jp2|ecw|sid|sdat)", "a raster in a format that is not read", _GRID),
    (r"\.(qgz|qgs|mxd|aprx|lyrx?)", "a GIS project", _LAYER),
    (r"\.(rds|rdata)", "data saved by R", _CSV),
    (r"\.(xlsb|numbers)", "a workbook in a format that is not read", "save it as .xlsx or CSV"),
    (r"\.docx?", "a Word document", _CSV),
    (r"\.xmdf", "an XMDF result", "give its .2dm mesh, with a [flow] table"),
    (r"\.cgns?", "a CGNS result, as iRIC writes", _RESULT),
    (r"\.zip", "a ZIP archive", _UNPACK),
)
_READ_ELSEWHERE = (
    (rb"II[*+]\0|MM\0[*+]", "a TIFF", "it can be `river.bathymetry`, or a variable's map"),
    (rb"\s*(?i:ncols)\s+\d", "an ESRI ASCII grid", "it can be `river.bathymetry`, or a variable's map"),
    (rb"\0\0\x27\x0a", "a shapefile", "it can be a centreline, banks, bathymetry or a network"),
    (rb"SQLite format 3", "a GeoPackage or another SQLite database", f"for a record, {_CSV}"),
    (rb"CDF[\x01\x02\x05]|\x89HDF", "a NetCDF or HDF5 file", "export a record as CSV, and a grid as a GeoTIFF"),
    (rb"\0\0\0P|P\0\0\0", "a TELEMAC Selafin file", 'it can be the `file` of a river with shape = "imported"'),
    (rb"\s*MESH2D\b", "an SMS mesh", "it can be `river.bathymetry`, or the `file` of an imported river"),
)


def refuse_foreign(origin: Origin) -> None:
    """Refuse a known kind of file that no reader takes."""
    file = origin.source.file
    for pattern, kind, fix in _SUFFIXES:
        if re.fullmatch(pattern, file.suffix.lower()) and file.exists():
            raise origin.error(f"is {kind}; {fix}")
    _refuse(origin, _SIGNATURES, "")


def refuse_misplaced(origin: Origin, wanted: str) -> None:
    """Refuse those too, and any that is read only for another purpose than the `wanted` one."""
    refuse_foreign(origin)
    _refuse(origin, _READ_ELSEWHERE, f", not {wanted}")


def _refuse(origin: Origin, signatures: tuple[tuple[bytes, str, str], ...], contrast: str) -> None:
    head = origin.head(2000).removeprefix(b"\xef\xbb\xbf")
    for pattern, kind, fix in signatures:
        if re.match(pattern, head, re.DOTALL):
            raise origin.error(f"is {kind}{contrast}; {fix}")
