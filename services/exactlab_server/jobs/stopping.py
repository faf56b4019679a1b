"""Cancelling and deleting one's own jobs."""

import logging

from exactlab_server.accounts.users import Account
from exactlab_server.jobs import lifecycle
from exactlab_server.jobs.reading import own_job
from exactlab_server.lab import Lab
from exactlab_server.models import UNFINISHED

log = logging.getLogger(__name__)


def cancel_job(lab: Lab, account: Account, job_id: str) -> None:
    """A job that has already ended stays as it is."""
    with lab.database.writing() as session:
        job = own_job(session, account, job_id, lock=True)
        if job.status in UNFINISHED:
            lifecycle.end(session, job, "cancelled")


def delete_job(lab: Lab, account: Account, job_id: str) -> None:
    """Stop the job if need be, and erase it with its data and result."""
    with lab.database.writing() as session:
        job = own_job(session, account, job_id, lock=True)
        if job.status in UNFINISHED:
            lifecycle.end(session, job, "cancelled")
        session.delete(job)
    log.info("job deleted", extra={"job_id": job_id})
