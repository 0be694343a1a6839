"""Printing to a terminal that lacks some characters: each is spelt with those that it has."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "riverdrift.spell"
_SPELLINGS = {
    "±": "+/-",
    "×": "x",
    "·": "*",
    "°": " deg",
    "≈": "~",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
    "∞": "inf",
    "√": "sqrt",
    "ß": "ss",
    **dict.fromkeys("µμ", "u"),
    **dict.fromkeys("−–—⁻─━", "-"),
    **dict.fromkeys("│┃", "|"),
    **dict.fromkeys("╭╮╰╯•", "+"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”„", '"'),
}


def _spell(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    # This takes accents off letters, and lowers superscripts.
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (plain or character.encode("ascii", "backslashreplace")).decode()


def _respell(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # A byte of a file's name that could not be decoded goes back as it came.
        return character.encode("ascii", "surrogateescape"), error.start + 1
    return _spell(character), error.start + 1


def tolerate_any_encoding() -> None:
    """Make standard output and error spell what they cannot encode, as `+/-` and `m3/s`."""
    codecs.register_error(_HANDLER, _respell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
