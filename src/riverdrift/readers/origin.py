"""Where data came from, so that a message can name the file, the line and the key that settles a doubt."""

import importlib
import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

from riverdrift.errors import InputError, InputWarning
from riverdrift.scenario import limits
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.text import check_file


@dataclass(frozen=True)
class Origin:
    """A data file, and the dotted scenario key that names it."""

    source: DataFile
    key: str
    row_name: str = "line"
    """What a row is called in this kind of file."""

    def option(self, name: str) -> str:
        """One of the file's options, as the user would set it."""
        return f"`{self.key}.{name}`" if self.key else f"`{name}`"

    def assuming(self, **options: Any) -> Self:
        """With defaults for those options that the user left out."""
        unset = {name: value for name, value in options.items() if getattr(self.source, name) is None}
        return replace(self, source=self.source.model_copy(update=unset))

    def error(self, fault: str, line: int | None = None) -> InputError:
        return InputError(self._locate(fault, line))

    def warn(self, doubt: str, line: int | None = None) -> None:
        warnings.warn(self._locate(doubt, line), InputWarning, stacklevel=2)

    def head(self, size: int = 8) -> bytes:
        """The first bytes of the file, which tell its format."""
        check_file(self.source.file, limits.BINARY_BYTES)
        try:
            with self.source.file.open("rb") as file:
                return file.read(size)
        except OSError as error:
            raise self.error(str(error.strerror)) from None

    def library(self, name: str) -> Any:
        """A module of the optional extra `field`."""
        try:
            return importlib.import_module(name)
        except ImportError:
            raise self.error(f'reading it needs {name}; run `pip install ".[field]"`') from None

    def _locate(self, message: str, line: int | None) -> str:
        return f"{self.source.file}{'' if line is None else f', {self.row_name} {line}'}: {message}"
