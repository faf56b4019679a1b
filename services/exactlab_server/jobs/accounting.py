"""Charging time to a job and its owner."""

import math
import time

from sqlalchemy.orm import Session

from exactlab_server.models import Job, Usage

MEMORY_SECONDS = 10.0  # use that is this old counts 1/e as much


def usage_of(session: Session, user_id: str) -> Usage:
    """The user's totals, locked."""
    return session.get_one(Usage, user_id, with_for_update=True)


def charge(session: Session, job: Job, cpu_seconds: float) -> None:
    usage = usage_of(session, job.user_id)
    job.cpu_seconds += cpu_seconds
    usage.cpu_seconds += cpu_seconds
    usage.recent_use = with_use(usage.recent_use, cpu_seconds, time.time())


def with_use(recent_use: float, seconds: float, now: float) -> float:
    """Add to log(sum of seconds * exp(time / MEMORY_SECONDS)).

    Weighing new use more ranks users just as letting old use fade would, and needs no update
    while a user is idle.
    """
    added = math.log(max(seconds, 1e-6)) + now / MEMORY_SECONDS
    return max(recent_use, added) + math.log1p(math.exp(-abs(recent_use - added)))
