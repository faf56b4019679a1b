"""Exact and Monte Carlo nonparametric tests.

The names here are the public interface; the modules beneath are not. Each is imported on first
use, because numba and SciPy take a second to load.
"""

import importlib
from typing import TYPE_CHECKING

from exactlab import registry
from exactlab.version import VERSION

if TYPE_CHECKING:
    from exactlab.errors import InputError as InputError

__version__ = VERSION

_HOMES = {
    "Client": "client",
    "InputError": "errors",
    "Limits": "limits",
    "Plan": "result",
    "Precision": "request",
    "Progress": "result",
    "Request": "request",
    "Result": "result",
    "parse": "parsing",
    "plan": "pipeline",
    "read_table": "tables",
    "run": "pipeline",
    **{name: f"procedures.{name}" for name in registry.names()},
}
__all__ = list(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'exactlab' has no attribute {name!r}")
        return getattr(importlib.import_module(f"exactlab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
