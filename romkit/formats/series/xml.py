"""XML that a stranger may have written, and the paths by which its elements cite each other."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from romkit.errors import InputError
from romkit.formats.text import read_text

_PATH_STEP = re.compile(r"(//?)([\w*]+)((?:\[[^\]]*\])*)")


def read_xml(path: Path) -> Element:
    """The root element, with no namespaces in the tags. Entities are refused, never expanded."""

    def refuse(name: str, *_: object) -> NoReturn:
        raise InputError(
            f"{path}:{parser.CurrentLineNumber}: romkit does not expand XML entities such as "
            f"{name}. Write their text in their place, as xmllint --noent --dropdtd does."
        )

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, values: builder.start(tag.split(":")[-1], values)
    parser.EndElementHandler = lambda tag: builder.end(tag.split(":")[-1])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(read_text(path).lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}:{error.lineno}: the XML is malformed or cut short "
            f"({expat.ErrorString(error.code)}). Check that the solver finished writing it."
        ) from None
    return builder.close()


def pointed_at(root: Element, pointer: str) -> list[Element]:
    """The elements that `element(/1/2)`, `xpointer(PATH)` or a plain XPath names.

    A path's steps may test a position, an attribute, or tags, as in `*[self::A or self::B]`.
    """
    document = Element("document")
    document.append(root)
    path = pointer.strip()
    if scheme := re.fullmatch(r"(element|xpointer)\((.*)\)", path, re.DOTALL):
        path = re.sub(r"\d+", r"*[\g<0>]", scheme[2]) if scheme[1] == "element" else scheme[2]
    if not path or _PATH_STEP.sub("", path).strip():
        raise ValueError(f"romkit does not understand the path {pointer}")
    found = [document]
    for axis, tag, tests in _PATH_STEP.findall(path):
        if axis == "//":
            found = list(dict.fromkeys(inner for outer in found for inner in outer.iter()))
        found = [child for parent in found for child in _matching(parent, tag, tests)]
    if not found:
        raise ValueError(f"nothing is at {pointer}")
    return found


def _matching(parent: Element, tag: str, tests: str) -> list[Element]:
    children = [child for child in parent if tag in ("*", child.tag)]
    for test in re.findall(r"\[\s*([^\]]*)\]", tests):
        if test.strip().isdecimal():
            children = children[int(test) - 1 : int(test)]
        elif equal := re.fullmatch(r"""@(\w+)\s*=\s*(["'])(.*)\2\s*""", test):
            children = [child for child in children if child.get(equal[1]) == equal[3]]
        elif re.fullmatch(r"self::\w+(\s+or\s+self::\w+)*\s*", test):
            children = [child for child in children if child.tag in re.findall(r"::(\w+)", test)]
        else:
            raise ValueError(f"romkit does not understand the test [{test}] in a path")
    return children
