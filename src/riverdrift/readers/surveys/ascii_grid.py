"""Telling an ESRI ASCII grid, and checking its body, in which GDAL would read a stray word as 0."""

import re

from riverdrift.readers.origin import Origin

_KEY = rb"\s*(?:ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)[ \t]+\S+\s*"
_START = re.compile(rb"(?:%b){3}" % _KEY, re.IGNORECASE)
_HEADER_LINE = re.compile(_KEY, re.IGNORECASE)
_NUMBER = re.compile(rb"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan", re.IGNORECASE)


def is_ascii_grid(origin: Origin) -> bool:
    head = origin.head(500)
    plain = head.lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b"")
    if plain != head and _START.match(plain):
        raise origin.error("is an ESRI ASCII grid in UTF-16 or with a byte-order mark; save it as plain ASCII")
    return bool(_START.match(head))


def check_ascii_grid(origin: Origin, shape: tuple[int, int]) -> None:
    count = 0
    with origin.source.file.open(encoding="latin-1") as file:
        for number, text in enumerate(file, 1):
            line = text.encode("latin-1").rstrip(b"\x1a")
            if not count and _HEADER_LINE.fullmatch(line):
                continue
            words = line.split()
            if (stray := next((word for word in set(words) if not _NUMBER.fullmatch(word)), None)) is not None:
                raise origin.error(f"{stray[:30].decode('latin-1')!r} is not a number", number)
            count += len(words)
    if count != shape[0] * shape[1]:
        raise origin.error(f"has {count:,} values, but its header says {shape[0]:,} rows of {shape[1]:,}")
