"""The scenarios that ship in the package."""

import os
import re
import tomllib
from importlib import resources
from pathlib import Path

from riverdrift.errors import InputError
from riverdrift.scenario.table import suggestion

_FOLDER = resources.files("riverdrift") / "examples"


def catalogue() -> dict[str, str]:
    """Each example's title, by name."""
    files = sorted((file for file in _FOLDER.iterdir() if file.name.endswith(".toml")), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): tomllib.loads(file.read_text("utf-8"))["title"] for file in files}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy a scenario and its data files, without replacing anything that differs."""
    name = name.removesuffix(".toml")
    if name not in catalogue():
        raise InputError(f"there is no example {name!r}; {suggestion(name, catalogue())}")
    data = re.findall(r'"([\w-]+\.csv)"', (_FOLDER / f"{name}.toml").read_text("utf-8"))
    contents = {folder / file: (_FOLDER / file).read_bytes() for file in (f"{name}.toml", *data)}
    try:
        for path, content in contents.items():
            if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
                raise InputError(f"{path}: exists already, and differs from the example; name another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            if not path.exists():
                with path.open("xb") as copy:
                    copy.write(content)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    return list(contents)
