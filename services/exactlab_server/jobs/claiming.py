"""Choosing the next chunk fairly, and leasing it."""

import math
import secrets
from dataclasses import dataclass

from sqlalchemy import ColumnElement, and_, func, select, update
from sqlalchemy.orm import Session

from exactlab.result import Plan
from exactlab.version import ENGINE_VERSION
from exactlab_server.database import Clock
from exactlab_server.jobs import lifecycle
from exactlab_server.jobs.slots import count_slots
from exactlab_server.lab import Lab
from exactlab_server.models import UNFINISHED, Chunk, Job, Usage

CLAIMING = 4  # a purpose for `Database.exclude_others`

# Only unfinished jobs have chunks, but unless told so SQLite looks through all the others too.
_OURS = Job.id == Chunk.job_id, Job.status.in_(UNFINISHED), Job.engine_version == ENGINE_VERSION
_WAITING = Chunk.token.is_(None), Chunk.part.is_(None)
_LEASED = Chunk.token.is_not(None)

_running = (
    select(Job.user_id, func.count().label("chunks"))
    .where(*_OURS, _LEASED)
    .group_by(Job.user_id)
    .subquery()
)
# Between users: the one with the fewest workers, then the least recent use.
# Between a user's jobs: each in turn, beginning with new ones, the quickest first.
_FAIREST = (
    select(Chunk.job_id, Chunk.number, Chunk.long)
    .select_from(Chunk)
    .join(Job, and_(*_OURS))
    .join(Usage, Usage.user_id == Job.user_id)
    .outerjoin(_running, _running.c.user_id == Job.user_id)
    .where(*_WAITING)
    .order_by(func.coalesce(_running.c.chunks, 0), Usage.recent_use)
    .order_by(Job.served_at, Job.planned_seconds, Job.id, Chunk.number)
    .limit(1)
)
_FAIREST_SHORT = _FAIREST.where(~Chunk.long)


@dataclass(frozen=True)
class Claim:
    """The right to compute one chunk, for as long as the chunk's row holds this token."""

    job_id: str
    number: int
    token: str
    state_text: str
    limits_text: str
    plan_text: str
    alone: bool  # no other chunk of the job is open

    @property
    def holds(self) -> ColumnElement[bool]:
        return and_(
            Chunk.job_id == self.job_id, Chunk.number == self.number, Chunk.token == self.token
        )

    def was_planned_as(self, plan: Plan) -> bool:
        """Chunk bounds follow from the estimates, so changed ones would miscount the draws."""
        stored = Plan.model_validate_json(self.plan_text)
        return stored.algorithm == plan.algorithm and math.isclose(
            stored.seconds, plan.seconds, rel_tol=1e-6
        )


def claim_next(lab: Lab, slots_seen_since: float = 0) -> Claim | None:
    """Slots not heard from since the caller began may have died with its predecessor."""
    while True:
        with lab.database.writing() as session:
            lab.database.exclude_others(session, CLAIMING)
            found = session.execute(_FAIREST).first()
            if found and found.long and not _room_for_long(lab, session, slots_seen_since):
                found = session.execute(_FAIREST_SHORT).first()
            if found is None:
                return None
            if claim := _lease(lab, session, found.job_id, found.number):
                return claim


def turns_wanted(lab: Lab) -> int:
    """How many workers could be given a chunk."""
    with lab.database.reading() as session:
        slots = max(count_slots(session, lab.settings), 1)
        return len(
            session.execute(select(Chunk.number).where(*_OURS, *_WAITING).limit(slots)).all()
        )


def _room_for_long(lab: Lab, session: Session, slots_seen_since: float) -> bool:
    """One slot is kept from long chunks, so that short ones never wait long."""
    running = session.execute(select(func.count()).where(*_OURS, _LEASED, Chunk.long)).scalar_one()
    return running < max(count_slots(session, lab.settings, slots_seen_since) - 1, 1)


def _lease(lab: Lab, session: Session, job_id: str, number: int) -> Claim | None:
    """None if the job has moved on since the chunk was chosen."""
    job, token = lifecycle.lock_unfinished(session, job_id), secrets.token_hex(8)
    if job is None or job.engine_version != ENGINE_VERSION:
        return None
    now = session.scalar(
        update(Chunk)
        .where(Chunk.job_id == job_id, Chunk.number == number, *_WAITING)
        .values(token=token, lease_until=Clock() + lab.settings.lease_seconds)
        .returning(Clock())
    )
    if now is None:
        return None
    job.served_at = now
    if job.status == "queued":
        lifecycle.start(session, job)
    open_chunks = session.scalar(select(func.count()).where(Chunk.job_id == job_id))
    state_text = lifecycle.document(session, job_id, "state")
    assert state_text is not None
    return Claim(job_id, number, token, state_text, job.limits, job.plan, alone=open_chunks == 1)
