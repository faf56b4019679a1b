"""What the holder of a claim may do. All of it does nothing once the claim is lost."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from exactlab.result import Progress
from exactlab.work.computation import Computation, State
from exactlab.work.stage import Json
from exactlab_server.database import Clock
from exactlab_server.jobs import lifecycle
from exactlab_server.jobs.accounting import charge
from exactlab_server.jobs.claiming import Claim
from exactlab_server.lab import Lab
from exactlab_server.models import UNFINISHED, Chunk, Job


def renew(lab: Lab, claim: Claim, cpu_seconds: float, fraction: float) -> bool:
    """Extend the lease and report progress. False means that the work is no longer wanted."""
    with _holding(lab, claim) as (session, job):
        if job is None:
            return False
        lease_until = Clock() + lab.settings.lease_seconds
        session.execute(update(Chunk).where(claim.holds).values(lease_until=lease_until))
        progress = Progress.model_validate_json(job.progress)
        # A simulation's progress moves with its folded draws instead.
        if progress.draws is None and fraction > progress.fraction:
            lifecycle.report(job, progress.model_copy(update={"fraction": fraction}))
        charge(session, job, cpu_seconds)
        _enforce_time_limit(session, job)
        return job.status in UNFINISHED


def deliver_part(lab: Lab, claim: Claim, part: Json, cpu_seconds: float) -> State | None:
    """Store a part until those before it are in. If they are, return the state to fold it into."""
    with _holding(lab, claim) as (session, job):
        if job is None:
            return None
        if job.next_chunk == claim.number:
            state_text = lifecycle.document(session, job.id, "state")
            assert state_text is not None
            return lifecycle.read_state(state_text)
        done = {"part": json.dumps(part), "token": None, "lease_until": None}
        session.execute(update(Chunk).where(claim.holds).values(done))
        charge(session, job, cpu_seconds)
        return None


def deliver_state(
    lab: Lab, claim: Claim, computation: Computation, state: State, cpu_seconds: float
) -> None:
    """Store a state that includes the claimed chunk, and any parts that were waiting for it.

    Only the holder of a job's next chunk folds, so the stored state cannot change meanwhile,
    and the folding itself needs no lock.
    """
    while True:
        step = lifecycle.Step.of(computation, state)
        with _holding(lab, claim) as (session, job):
            if job is None:
                return
            parts = _parts_from(session, job, state.next)
            if state.done or state.next not in parts:
                charge(session, job, cpu_seconds)
                lifecycle.advance(session, lab.settings, job, step)
                _enforce_time_limit(session, job)
                return
        while not state.done and state.next in parts:
            state = computation.fold(state, json.loads(parts[state.next]))


def begin_again(lab: Lab, claim: Claim, computation: Computation) -> None:
    step = lifecycle.Step.of(computation, computation.begin())
    with _holding(lab, claim) as (session, job):
        if job is not None:
            lifecycle.begin_again(session, lab.settings, job, computation.plan, step)


def release(lab: Lab, claim: Claim) -> None:
    """Hand the chunk back, at no cost to its attempts."""
    with _holding(lab, claim) as (session, _):
        session.execute(update(Chunk).where(claim.holds).values(token=None, lease_until=None))


def fail(lab: Lab, claim: Claim, error: str, cpu_seconds: float) -> None:
    with _holding(lab, claim) as (session, job):
        if job is not None:
            charge(session, job, cpu_seconds)
            lifecycle.end(session, job, "failed", error)


@contextmanager
def _holding(lab: Lab, claim: Claim) -> Iterator[tuple[Session, Job | None]]:
    """A transaction with the job locked; the job is None if the claim is lost."""
    with lab.database.writing() as session:
        job = lifecycle.lock_unfinished(session, claim.job_id)
        held = session.scalar(select(Chunk.token).where(claim.holds))
        yield session, job if held else None


def _parts_from(session: Session, job: Job, number: int) -> dict[int, str]:
    later = select(Chunk.number, Chunk.part).where(Chunk.job_id == job.id, Chunk.number >= number)
    return {at: part for at, part in session.execute(later) if part is not None}


def _enforce_time_limit(session: Session, job: Job) -> None:
    if job.status in UNFINISHED and job.cpu_seconds > job.max_seconds:
        error = (
            f"The job reached its limit of {job.max_seconds:,.0f} s of CPU time; "
            "ask for less, or ask an administrator for a higher max_job_seconds."
        )
        lifecycle.end(session, job, "failed", error)
