"""YAML as it is typed: what is mended before parsing, and what a syntax error says."""

from __future__ import annotations

import re

import yaml

_PIECE = re.compile(
    r"""(?P<comment>(?<!\S)\#.*)
      | (?<![^\s\[{,])(?P<quoted>'(?:[^'\n]|'')*+'|"(?:[^"\\\n]|\\.)*+")
      | (?P<blank>\s+)""",
    re.VERBOSE,
)
_WINDOWS_PATH = re.compile(r'"(?:(?:[A-Za-z]:|\.\.?|~)\\.*|.*\.[A-Za-z]\w*(?::.*)?)"')
_DELIBERATE_ESCAPE = re.compile(r'\\(?:[\\"/]|x[89A-F][0-9A-F]|u[0-9a-fA-F]{4}|U[0-9A-F]{8})')
_REMEDIES = {
    "mapping values are not allowed": (
        "a colon is out of place. Check the indentation and the colon of the line above, "
        "or put quotes around text that holds a colon."
    ),
    "could not find expected ':'": "this is not `key: value`. Put a colon and a space after a key.",
    "flow sequence": "this list is not closed, or lacks a comma. Check its [ ] and commas.",
    "flow mapping": "this mapping is not closed, or lacks a comma. Check its { } and commas.",
    "double-quoted scalar": "a backslash in double quotes is an escape. Use single quotes.",
    "quoted scalar": "a quote is not closed. Add the closing quote.",
    "while parsing a block": (
        "this does not fit the lines above. Indent it like its neighbours, "
        "and check its quotes and brackets."
    ),
}


def tab_lines(text: str) -> list[int]:
    """The lines that are indented with a tab, which has no agreed width."""
    lines = enumerate(text.split("\n"), start=1)
    return [number for number, line in lines if re.match(r" *\t\s*+[^#]", line)]


def mended(text: str) -> str:
    """`text` with plain spaces between its words, and with the backslashes of paths kept."""
    return _PIECE.sub(_mend, text)


def _mend(piece: re.Match[str]) -> str:
    if piece["comment"]:
        # In a wrongly guessed code page, a comment may hold characters that YAML refuses.
        return "#"
    if piece["blank"]:
        return re.sub(r"[\t\xa0\f]", " ", piece[0])
    if _WINDOWS_PATH.fullmatch(piece[0]) and "\\" in _DELIBERATE_ESCAPE.sub("", piece[0]):
        return piece[0].replace("\\", "\\\\")
    return piece[0]


def explain(error: yaml.YAMLError, text: str) -> tuple[int, str]:
    """The line of a syntax error, and its cause and remedy."""
    if isinstance(error, yaml.reader.ReaderError):
        line = text.count("\n", 0, error.position) + 1
        return line, f"the character U+{error.character:04X} is not allowed. Remove it."
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return 1, f"{error}. Check the YAML syntax."
    said = f"{error.context} {error.problem}"
    # What was left open is found far below the line to mend.
    left_open = re.search("flow (seq|map)|a quoted scalar|simple key", said)
    mark = error.context_mark if left_open and error.context_mark else error.problem_mark
    other = f"{error.problem}. Check the brackets, or put quotes around the text."
    return mark.line + 1, next((_REMEDIES[sign] for sign in _REMEDIES if sign in said), other)
