"""A JSON Schema of case files, with the options of every installed plugin."""

from __future__ import annotations

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from romkit.errors import warn
from romkit.plugin import BasisBuilder, Case
from romkit.registry import registry
from romkit.study.schema import BasisSection, CaseFile, CaseSection

Schema = dict[str, Any]

_SECTIONS: dict[str, tuple[type[BaseModel], type]] = {
    "case": (CaseSection, Case),
    "basis": (BasisSection, BasisBuilder),
}


class _Lenient(GenerateJsonSchema):
    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        return {}  # An option of a type that JSON lacks may be anything.


def case_file_schema() -> Schema:
    """The `type` of the sections `case` and `basis` decides which other keys they may have."""
    definitions: Schema = {}
    root = _schema_of(CaseFile, "", definitions)
    for key, (section, kind) in _SECTIONS.items():
        shared, names, rules = _schema_of(section, "", definitions), list[str](), []
        for entry in registry().of_kind(kind):
            name = entry.cls.name
            try:
                own = _schema_of(entry.cls, f"{key}{len(names)}.", definitions)
            except Exception as error:
                warn(f"the options of {name} cannot be described ({error}).")
                own = {}
            own["properties"] = shared["properties"] | own.get("properties", {})
            is_default = name == section.model_fields["type"].default
            condition = {
                "properties": {"type": {"const": name}},
                "required": [] if is_default else ["type"],
            }
            names.append(name)
            rules.append({"if": condition, "then": own})
        choice = {"enum": sorted(set(names))}
        shared["properties"] = shared["properties"] | {"type": choice}
        root["properties"][key] = {"anyOf": [choice, shared | {"allOf": rules}]}
    return {"$schema": _Lenient.schema_dialect, **root, "$defs": definitions}


def _schema_of(model: type[BaseModel], prefix: str, definitions: Schema) -> Schema:
    """The model's schema. Its definitions go to `definitions`, under a prefix of its own."""
    schema = model.model_json_schema(
        ref_template=f"#/$defs/{prefix}{{model}}", schema_generator=_Lenient
    )
    definitions.update({prefix + name: part for name, part in schema.pop("$defs", {}).items()})
    return schema
