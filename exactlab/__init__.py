"""Exact and Monte Carlo nonparametric tests.

The names here are the public interface; the modules beneath are not. Each is imported on first
use, because numba and SciPy take a second to load.
"""

import importlib
from typing import TYPE_CHECKING

from exactlab import registry
from exactlab.version import VERSION

if TYPE_CHECKING:
    from exactlab.client import Client as Client
    from exactlab.client import Job as Job
    from exactlab.client import JobError as JobError
    from exactlab.connection import ServerError as ServerError
    from exactlab.errors import InputError as InputError
    from exactlab.pipeline import plan as plan
    from exactlab.pipeline import run as run
    from exactlab.tables import read_table as read_table

__version__ = VERSION

_HOMES = {
    "Client": "client",
    "InputError": "errors",
    "Job": "client",
    "JobError": "client",
    "Limits": "limits",
    "Plan": "result",
    "Precision": "request",
    "Progress": "result",
    "Request": "request",
    "Result": "result",
    "ServerError": "connection",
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
