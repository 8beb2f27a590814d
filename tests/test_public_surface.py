"""What users' programs rely on. A release may add to public_surface.txt, and never take from it.

After a deliberate addition, `python tests/test_public_surface.py` writes that file and the table
of options in docs/builders.md again.
"""

import inspect
import re
from importlib import import_module
from pathlib import Path

import numpy as np
from pydantic import BaseModel

import romkit
from romkit.cli.arguments import make_parser
from romkit.options import _models_in
from romkit.registry import registry
from romkit.study.catalogue import describe_plugin
from romkit.study.schema import CaseFile
from running import HEATSINK, ROOT, SMALL, run

PINNED = Path(__file__).with_name("public_surface.txt")
MODULES = ["romkit", "romkit.linalg", "romkit.formats", "romkit.report", "romkit.testing"]


def signature(function):
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature([p for p in parameters if not p.name.startswith("_")]))


def members(name, cls):
    if issubclass(cls, BaseException):
        yield f"{name}: {', '.join(base.__name__ for base in cls.__bases__)}"
        return
    yield name + ("" if issubclass(cls, BaseModel) else signature(cls))
    for member in sorted({*vars(cls), *inspect.get_annotations(cls)}):
        if not member.startswith(("_", "model_")):
            is_method = inspect.isroutine(value := getattr(cls, member, None)) and callable(value)
            yield f"{name}.{member}{signature(value) if is_method else ''}"


def python_names():
    for module in map(import_module, MODULES):
        for name in sorted(module.__all__):
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                yield from members(full, value)
            else:
                yield full + (signature(value) if inspect.isfunction(value) else "")
    yield from members("stepper", import_module("romkit.reduced.stepper").Stepper)
    yield from members("sweep", import_module("romkit.reduced.sweep").Sweep)


def flags():
    for command, parser in make_parser()[1].items():
        for action in parser._actions[1:]:
            yield f"romkit {command} {' '.join(action.option_strings) or action.metavar}"


def keys(prefix, model):
    for name, field in model.model_fields.items():
        yield (key := f"{prefix}.{field.alias or name}")
        for nested in _models_in(field.annotation):
            yield from keys(key, nested)


def json_keys(prefix, data):
    for item in data[:1] if isinstance(data, list) else ():
        yield from json_keys(f"{prefix}[]", item)
    for key, value in data.items() if isinstance(data, dict) else ():
        yield f"{prefix}.{key}"
        if key not in ("parameters", "inputs", "outputs", "output_bounds"):
            yield from json_keys(f"{prefix}.{key}", value)


def replies(folder):
    np.save(data := folder / "x.npy", np.eye(9, 3))
    model, fins = folder / "out/model.h5", ["k1=1", "k2=1", "k3=1", "k4=1"]
    for name, words in {
        "solve": ["solve", HEATSINK, *SMALL, "--set", "tolerance=0.9", "--out", folder / "out"],
        "compare": ["compare", HEATSINK, *SMALL, "--basis", "svd", "--out", folder / "other"],
        "query": ["query", model, *fins],
        "export": ["export", model, folder / "fin.c"],
        "compress": ["compress", data, folder / "x.h5", "--rank", 2],
        "expand": ["expand", folder / "x.h5", folder / "y.npy"],
        "info MODEL": ["info", model],
        "info MESH": ["info", ROOT / "cases/cooler.msh"],
        "plugins": ["plugins"],
        "plugins NAME": ["plugins", "svd"],
        "init": ["init", "heatsink", folder],
    }.items():
        yield from json_keys(f"json of {name}: ", run(*words, "--json").json)


def bundled():
    return [entry.cls for entry in registry().entries if entry.origin.startswith("romkit ")]


def surface(folder):
    options = [key for cls in bundled() for key in keys(f"plugin {cls.name}", cls)]
    lines = [*python_names(), *flags(), *keys("case file", CaseFile), *options, *replies(folder)]
    return list(dict.fromkeys(lines))


def option_table():
    rows = ["| builder | options, with their defaults |", "|---|---|"]
    for cls in sorted(bundled(), key=lambda cls: cls.name):
        if issubclass(cls, romkit.BasisBuilder):
            options = [
                f"`{o['name']}`" + ("" if o["default"] is None else f" {str(o['default']).lower()}")
                for o in describe_plugin(cls.name)["options"]
            ]
            rows.append(f"| `{cls.name}` | {', '.join(options)} |")
    return "\n".join(rows) + "\n"


def test_the_public_surface_is_the_pinned_one(tmp_path):
    assert surface(tmp_path) == PINNED.read_text("utf-8").splitlines()


def test_the_manual_has_every_builders_options():
    assert option_table() in (ROOT / "docs/builders.md").read_text("utf-8")


def test_the_manual_names_every_public_name_flag_and_key():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    words = {name for module in MODULES for name in import_module(module).__all__}
    words |= {line.split()[-1] for line in flags() if "--" in line}
    words |= {key.split(".")[-1] for key in keys("", CaseFile)}
    words |= {key.split(".")[-1] for cls in bundled() for key in keys("", cls)}
    assert sorted(word for word in words if not re.search(rf"(?<!\w){word}\b", manual)) == []


if __name__ == "__main__":
    import tempfile

    with tempfile.TemporaryDirectory() as scratch:
        PINNED.write_text("\n".join(surface(Path(scratch))) + "\n", "utf-8")
    page = ROOT / "docs/builders.md"
    page.write_text(
        page.read_text("utf-8").partition("| builder | options")[0] + option_table(), "utf-8"
    )
