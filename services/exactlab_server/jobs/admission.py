"""Checking and planning a request within a user's limits, before anything is stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from exactlab.errors import InputError
from exactlab.limits import Limits
from exactlab.pipeline import seeded
from exactlab.work.computation import Computation
from exactlab_server.settings import Settings


@dataclass(frozen=True)
class Admitted:
    request: dict[str, Any]  # as sent, with the seed that it will run with
    limits: Limits
    computation: Computation


def admit(settings: Settings, body: Any) -> Admitted:
    if _count_values(body, settings) > settings.max_values:
        raise too_many_values(settings)
    request = seeded(body)
    limits = Limits(
        exact_seconds=min(settings.max_exact_seconds, settings.max_job_seconds),
        memory_bytes=settings.max_memory_bytes,
        draws=settings.max_draws,
    )
    computation = request.computation(limits)
    # With a precision the cost depends on the answer, so such a job is stopped at the limit.
    if request.draws is not None and computation.plan.seconds > settings.max_job_seconds:
        raise InputError(
            "draws",
            f"would take about {computation.plan.seconds:,.0f} s of CPU time and the limit is "
            f"{settings.max_job_seconds:,} s; ask for fewer, or for a higher max_job_seconds",
        )
    return Admitted({**body, "seed": request.seed}, limits, computation)


def too_many_values(settings: Settings) -> InputError:
    return InputError(
        "data",
        f"has more than the {settings.max_values:,} values that a job may have; "
        "split it, or ask an administrator for a higher max_values",
    )


def too_deep(settings: Settings) -> InputError:
    return InputError(
        "", f"the request nests more than {settings.max_nesting} deep; give the data as plain lists"
    )


def as_json(request: Any) -> str:
    """NaN is a missing value to the library, and JSON says that with null."""
    try:
        return to_json(request, inf_nan_mode="null").decode()
    except (PydanticSerializationError, UnicodeError):
        raise InputError("", "the request has text that is not Unicode; send UTF-8") from None


def _count_values(body: Any, settings: Settings) -> int:
    count, level = 0, [body] if isinstance(body, Mapping | list) else []
    for _ in range(settings.max_nesting):
        inner = []
        for container in level:
            items = container.values() if isinstance(container, Mapping) else container
            count += len(items)
            if not {list, dict}.isdisjoint(map(type, items)):
                inner += [item for item in items if type(item) in (list, dict)]
        count, level = count - len(inner), inner
    if level:
        raise too_deep(settings)
    return count
