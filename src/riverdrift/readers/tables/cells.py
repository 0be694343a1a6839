"""What the text of one cell looks like."""

import re
import unicodedata

_NUMBER = re.compile(r"[-+−]?(?:\d+(?:[.,\s'’]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}(?![\d.]*,)|\d{4}-\d\d$|\d{8}T\d"
    r"|\d{1,4}[-/. ]*[^\W\d_]{3,9}[-/., ]*\d\d|[^\W\d_]{3,9}\.? \d{1,2},? \d{4}"
)
_CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?|--:--")

NO_FLOW = r"dry|zfl|(?:zero|no)[ _]?flow"
_NO_VALUE = re.compile(
    r"|[-–—*?./]+|n/?a|n\.?[ad]\.?|nan|null|none|missing|no ?data|gap|m|l.{1,2}cke|luecke"
    rf"|_?(?:ice|eqp|bkw|dis|fld|mnt|pr|rat|ssn|tst|{NO_FLOW})"  # The USGS's reasons for giving no number.
    r"|#[a-z/0]+[!?]?"  # A spreadsheet's errors.
)


def fold(text: str) -> str:
    """`text` without letter case, accents, superscripts or spare spaces."""
    letters = unicodedata.normalize("NFKD", text).casefold().replace("−", "-")
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE.match(cell)) and not is_number(cell)


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_clock(cell)


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or one of the usual ways to say that there is no value."""
    return bool(_NO_VALUE.fullmatch(fold(cell)))
