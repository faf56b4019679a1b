"""A procedure's flags, drawn from the schemas of its request and of the file options."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import exactlab
from exactlab import registry

Schema: TypeAlias = Mapping[str, Any]
Target: TypeAlias = Literal["selection", "request", "reading"]

# Where the path in the request would make a clumsy flag, or people know another word.
_SPELLINGS = {
    "precision.absolute": ["--precision", "--absolute"],
    "precision.relative": ["--relative"],
    "precision.decide": ["--decide"],
    "model.name": ["--model"],
    "subject": ["--subject", "--block"],
}


class Flag(NamedTuple):
    target: Target
    path: str  # in the target's model, as in precision.decide
    spellings: list[str]
    container: Literal["", "array", "object"]
    types: list[str]  # the JSON types of a value, or of an item in the container
    choices: list[str]
    help: str


class Usage(NamedTuple):
    help: str
    flags: list[Flag]


def remembered_usage(procedure: str) -> Usage:
    """For help alone, which may not take as long as importing a procedure does."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("EXACTLAB_CACHE_DIR") or user_cache_path("exactlab"))
    path, stamp = folder / "usage.json", _stamp()
    with contextlib.suppress(OSError, ValueError, TypeError, LookupError):
        text, flags = json.loads(path.read_text())[stamp][procedure]
        return Usage(text, [Flag(*flag) for flag in flags])
    every = {name: usage(name) for name in registry.names()}  # the others add little time
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({stamp: every}))
    return every[procedure]


def _stamp() -> str:
    """Changes with the installation, and with any edit to it."""
    library = Path(exactlab.__file__).parent
    newest = max(file.stat().st_mtime for file in (Path(__file__), *library.rglob("*.py")))
    return f"{library} {exactlab.__version__} {newest}"


def usage(procedure: str) -> Usage:
    from exactlab.request import Request
    from exactlab.tables import Reading, Selection

    model = registry.procedure(procedure)
    about, schema = model.about, model.model_json_schema()
    names = [*model.options(), *({"summary"} & model.model_fields.keys())]
    own_first = sorted(names, key=lambda name: name in Request.model_fields)
    flags = list(_flags("request", schema, own_first))
    if about.shapes:
        columns = _flags(
            "selection", Selection.model_json_schema(), Selection.used_by(about.shapes)
        )
        reading = _flags("reading", Reading.model_json_schema(), list(Reading.model_fields))
        flags = [*columns, *flags, *reading]
    return Usage(f"{about.title}. {about.question}", flags)


def _flags(target: Target, schema: Schema, names: list[str]) -> Iterator[Flag]:
    definitions = schema.get("$defs", {})

    def forms(field: Schema) -> list[Schema]:
        field = definitions[field["$ref"].rpartition("/")[2]] if "$ref" in field else field
        if options := field.get("anyOf", field.get("oneOf")):
            return [form for option in options for form in forms(option)]
        return [] if field.get("type") == "null" else [field]

    def walk(path: str, field: Schema) -> Iterator[Flag]:
        first = forms(field)[0]
        if "properties" in first:
            for name, inner in first["properties"].items():
                yield from walk(f"{path}.{name}", inner)
            return
        item = first.get("items", first.get("additionalProperties"))
        leaves = forms(item or field)
        yield Flag(
            target,
            path,
            _spellings(path),
            first["type"] if item else "",
            [leaf.get("type", "string") for leaf in leaves],
            [choice for leaf in leaves for choice in leaf.get("enum", [])],
            _help(path, field),
        )

    for name in names:
        yield from walk(name, schema["properties"][name])


def _spellings(path: str) -> list[str]:
    plain = path.removeprefix("summary.").replace(".", "-").replace("_", "-")
    return _SPELLINGS.get(path, [f"--{plain}"])


def _help(path: str, field: Schema) -> str:
    parent = path.rpartition(".")[0]
    lead = {"summary": "Instead of a file.", "precision": "For a simulation."}.get(parent, "")
    default = field.get("default")
    usual = "" if default in (None, []) or default is False else f"Default: {str(default).lower()}."
    return " ".join(filter(None, (lead, field.get("description"), usual)))
