"""From a dict to a checked request, with errors in plain words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from exactlab import registry
from exactlab.errors import Fault, InputError, suggest
from exactlab.request import Request

MOST_FAULTS = 10


def parse(request: Request | Mapping[str, Any]) -> Request:
    if isinstance(request, Request):
        return request
    if not isinstance(request, Mapping):
        raise InputError("", 'a request is an object, as in {"procedure": "rank_sum", ...}')
    name = request.get("procedure")
    if not isinstance(name, str):
        raise InputError("procedure", f"is missing or is not text; {suggest('', registry.names())}")
    model = registry.procedure(name)
    try:
        return model.model_validate(dict(request))
    except ValidationError as error:
        raise explain(error, model) from None


def explain(error: ValidationError, model: type[BaseModel]) -> InputError:
    # A misspelt key also makes the right one missing, so it goes first.
    details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    first, *others = (_fault(detail, model) for detail in details[:MOST_FAULTS])
    return InputError(*first, *others)


def _fault(detail: ErrorDetails, model: type[BaseModel]) -> Fault:
    path = [str(step)[:100] for step in detail["loc"]]
    context = detail.get("ctx", {})
    given = detail["input"]
    if isinstance(cause := context.get("error"), InputError):
        inner, message = cause.faults[0]
        path += [inner] if inner else []
    elif detail["type"] == "extra_forbidden":
        message = f"is not a known key; {suggest(path[-1], _keys_at(model, path[:-1]))}"
    elif detail["type"] == "missing":
        message = "is missing; add it"
    elif detail["type"] == "literal_error":
        message = f"cannot be {given!r:.40}; choose {context['expected']}"
    elif detail["type"] in ("model_type", "model_attributes_type"):
        message = f"is not an object; give one with keys from {', '.join(_keys_at(model, path))}"
    else:
        shown = f"cannot be {given!r:.40}; " if isinstance(given, float | str) else ""
        message = shown + detail["msg"].replace("Input should", "it should", 1)
    # Lone surrogates from JSON escapes could not be sent back.
    return Fault(*(text.encode(errors="replace").decode() for text in (".".join(path), message)))


def _keys_at(model: type[BaseModel], path: list[str]) -> list[str]:
    """Where the data may take several forms, the keys of them all."""
    models = [model]
    for step in path:
        fields = [each.model_fields[step] for each in models if step in each.model_fields]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return list(dict.fromkeys(key for each in models for key in each.model_fields))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers keep the last of two equal keys, which would drop a group unnoticed."""
    found = dict(pairs)
    if len(found) < len(pairs):
        ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise InputError(name[:100], "is given twice in one object; rename or remove one")
    return found
