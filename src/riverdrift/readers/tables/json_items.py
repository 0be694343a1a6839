"""A web service's JSON as a table, with a row for each item of its list."""

import json
import re
from typing import Any

from riverdrift.errors import InputError
from riverdrift.readers.origin import Origin
from riverdrift.readers.tables.sheet import Row, Sheet
from riverdrift.scenario import limits

_START = re.compile(r'\s*(\{\s*["}]|\[\s*\{)')
_LISTS = ("data", "items", "features", "results", "values")


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def json_sheet(origin: Origin, text: str, encoding: str) -> Sheet:
    try:
        document = json.loads(text)
        about = _flattened(document) if isinstance(document, dict) else {}
        items = [_flattened(item.get("properties") or item) for item in _items(origin, document)]
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise origin.error(f"is not valid JSON: {error.msg}", error.lineno) from None
    except (AttributeError, RecursionError, ValueError):
        raise origin.error("is JSON whose items are not plain readings; download the record as CSV") from None
    labels = list(dict.fromkeys(label for item in items for label in item))
    if not labels or len(labels) * len(items) > max(limits.WORKBOOK_CELLS, 10 * sum(map(len, items))):
        raise origin.error("is JSON whose items have no fields in common; download the record as CSV")
    has_next = about.get("next") or any(link == "next" for link in _link_kinds(document))
    if has_next or about.get("meta limit") == str(len(items)):
        origin.warn(f"is one page, of {len(items)} items, and the service may hold more; ask it for a larger page")
    rows = [Row(number, [item.get(label, "") for label in labels]) for number, item in enumerate(items, 1)]
    comments = [Row(0, [f"{name}: {value}"]) for name, value in about.items() if re.fullmatch("units?", name)]
    return Sheet(rows, comments, ",", encoding, labels, "item")


def _items(origin: Origin, document: Any) -> list[Any]:
    lists = [document] if isinstance(document, list) else [document.get(name) for name in _LISTS]
    found = next((each for each in lists if isinstance(each, list)), None)
    if found is None:
        raise origin.error("is JSON with no list of readings under 'data' or 'items'; download the record as CSV")
    if not found:
        raise origin.error("holds no readings; check the gauge and the dates of the request")
    return found


def _link_kinds(document: Any) -> list[Any]:
    links = document.get("links") if isinstance(document, dict) else None
    return [link.get("rel") for link in links if isinstance(link, dict)] if isinstance(links, list) else []


def _flattened(item: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """Each field as text. Those of an inner object have its name before theirs."""
    cells: dict[str, str] = {}
    for name, value in item.items():
        if isinstance(value, dict):
            cells |= _flattened(value, f"{prefix}{name} ")
        elif isinstance(value, list):
            cells[prefix + name] = "|".join(str(each) for each in value if not isinstance(each, dict))
        else:
            cells[prefix + name] = "" if value is None else str(value).strip()
    return cells
