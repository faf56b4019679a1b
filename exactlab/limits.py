"""How much one request may ask for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """Bounds on the planner's estimates. A request past one is refused before any work."""

    exact_seconds: float = 3600
    memory_bytes: int = 4 * 2**30
    draws: int = 10**13
