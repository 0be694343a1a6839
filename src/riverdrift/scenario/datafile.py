"""A reference to a data file, with the keys that settle what the file leaves open."""

from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from riverdrift.scenario.table import Table

scenario_folder: ContextVar[Path] = ContextVar("scenario_folder", default=Path())


def _locate(path: Path) -> Path:
    found = scenario_folder.get() / path.expanduser()
    written_on_windows = scenario_folder.get() / str(path).replace("\\", "/")
    return (found if found.exists() else written_on_windows).resolve()


class DataFile(Table):
    """A file of data. A plain path will do, unless the file is ambiguous."""

    positional = "file"

    file: Annotated[Path, AfterValidator(_locate)]
    """The path, relative to the scenario file."""
    column: str | int | None = None
    """The column of values or elevations: its header, or its number counted from 1."""
    unit: str | None = None
    """The unit of the values or elevations, where the file does not say."""
    coordinate_unit: str | None = None
    """The unit of stations, widths and plan coordinates, where the file does not say."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read a date such as 01/02/2024."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: str | None = None
    """The text encoding, such as `cp1250`."""
    sheet: str | None = None
    """The sheet of a workbook."""
    crs: str | None = None
    """The coordinate system, such as `EPSG:4326`."""
    reverse: bool = False
    """Whether a profile or a line was surveyed from downstream to upstream."""
    step: int | None = None
    """The time step of a model result, counted from 0, or back from the last as -1 (the default)."""
    select: str | tuple[str, ...] | None = None
    """Only the rows of a table with this description or code, such as `"thalweg"`, or with one of a list."""


def _promote(value: Any) -> Any:
    return {"file": value} if isinstance(value, str | Path) else value


File = Annotated[DataFile, BeforeValidator(_promote)]
