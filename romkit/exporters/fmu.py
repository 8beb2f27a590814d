"""A reduced model as an FMU for co-simulation, to FMI 2.0."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from romkit.errors import warn
from romkit.exporters.c_code import Code, generate, starting_inputs, template
from romkit.exporters.c_text import distinct, printable
from romkit.formats.atomic import replacing
from romkit.models.setup import Query
from romkit.models.time import TimeGrid
from romkit.reduced.reduction import Reduction
from romkit.version import __version__

_PLATFORMS = {"darwin": ("darwin", "dylib"), "win32": ("win", "dll")}


def write_fmu(reduction: Reduction, query: Query, path: Path) -> list[Path]:
    """Pack the description, the sources and, if there is a compiler, their binary."""
    code = generate(reduction, query, path.stem, "model.h")
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, code.header + code.source)}}}"
    sources = {
        "model.h": code.header,
        "model.c": code.source,
        "fmu.c": template("fmu.c", prefix=code.prefix, PREFIX=code.prefix.upper(), guid=guid),
    }
    system, suffix = _PLATFORMS.get(sys.platform, ("linux", "so"))
    binary = _compiled(sources)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as fmu:
        fmu.writestr("modelDescription.xml", _description(reduction, query, code, guid))
        for name, text in sources.items():
            fmu.writestr(f"sources/{name}", text)
        if binary is not None:
            bits = 64 if sys.maxsize > 2**32 else 32
            fmu.writestr(f"binaries/{system}{bits}/{code.prefix}.{suffix}", binary)
    return [path]


def _compiled(sources: dict[str, str]) -> bytes | None:
    commands = (
        [shlex.split(os.environ["CC"])] if os.environ.get("CC") else [["cc"], ["gcc"], ["clang"]]
    )
    compiler = next((words for words in commands if words and shutil.which(words[0])), None)
    cause = "no C compiler was found"
    if compiler is not None:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in sources.items():
                with replacing(Path(folder, name)) as temporary:
                    temporary.write_text(text, "utf-8")
            flags = ["-std=c99", "-O3", "-shared", "-fPIC", "-fvisibility=hidden"]
            words = [*compiler, *flags, "-o", "model.bin", "model.c", "fmu.c", "-lm"]
            done = subprocess.run(
                words, cwd=folder, capture_output=True, text=True, errors="replace"
            )
            if done.returncode == 0:
                return Path(folder, "model.bin").read_bytes()
            cause = f"{compiler[0]} failed ({done.stderr.strip()[:200]})"
    warn(
        f"{cause}, so this is a source FMU, which the importing tool must compile. "
        "For a binary, install gcc or clang, or name one in CC."
    )
    return None


def _description(reduction: Reduction, query: Query, code: Code, guid: str) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=code.prefix,
        guid=guid,
        generationTool=f"romkit {__version__}",
        variableNamingConvention="flat",
        numberOfEventIndicators="0",
    )
    abilities = [
        "canHandleVariableCommunicationStepSize",
        "canNotUseMemoryManagementFunctions",
        "canGetAndSetFMUstate",
    ]
    simulation = SubElement(
        root, "CoSimulation", dict.fromkeys(abilities, "true"), modelIdentifier=code.prefix
    )
    files = SubElement(simulation, "SourceFiles")
    for name in ("model.c", "fmu.c"):
        SubElement(files, "File", name=name)
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    if isinstance(time := query.time, TimeGrid):
        window = {"startTime": time.start, "stopTime": time.end, "stepSize": time.step}
        SubElement(root, "DefaultExperiment", {key: repr(value) for key, value in window.items()})

    variables: list[tuple[str, str, float | None]] = [
        (n, "parameter", v) for n, v in query.values.items()
    ]
    variables += [(name, "input", value) for name, value in starting_inputs(query).items()]
    variables += [(name, "output", None) for name in reduction.outputs.names]
    listing, structure = SubElement(root, "ModelVariables"), SubElement(root, "ModelStructure")
    outputs, unknowns = SubElement(structure, "Outputs"), SubElement(structure, "InitialUnknowns")
    labels = distinct(printable(name) for name, _, _ in variables)
    for index, (label, (name, causality, start)) in enumerate(zip(labels, variables, strict=True)):
        if label != name:
            warn(
                f"the {causality} {name!r} is called {label} in the FMU, "
                "whose names must be distinct and printable."
            )
        variable = SubElement(
            listing, "ScalarVariable", name=label, valueReference=str(index), causality=causality
        )
        if causality == "parameter":
            variable.attrib |= {
                "variability": "tunable",
                "description": f"trained on {reduction.setup.parameters[name]}",
            }
        SubElement(variable, "Real", {} if start is None else {"start": repr(start)})
        if causality == "output":
            # An output changes only in a step, so it closes no algebraic loop.
            SubElement(outputs, "Unknown", index=str(index + 1), dependencies="")
            SubElement(unknowns, "Unknown", index=str(index + 1))
    indent(root)
    text: bytes = tostring(root, "UTF-8", xml_declaration=True)
    return text
