"""A hook for MkDocs, which lists each public name on the API page."""

import re
from pathlib import Path
from typing import Any

STUB = Path(__file__).parent.parent / "src" / "riverdrift" / "__init__.pyi"


def on_page_markdown(markdown: str, **_: Any) -> str:
    exports = sorted(
        re.findall(r"^from \.([\w.]+) import (\w+)", STUB.read_text("utf-8"), re.MULTILINE),
        key=lambda pair: pair[1].lower(),
    )
    return markdown.replace(
        "<!-- The public names -->", "\n\n".join(f"::: riverdrift.{module}.{name}" for module, name in exports)
    )
