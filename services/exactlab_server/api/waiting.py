"""Holding a request open for a job. Waiting costs neither a thread nor a connection."""

import re
import time
from collections.abc import AsyncIterator

import anyio
from starlette.concurrency import run_in_threadpool

from exactlab_server.accounts.users import Account
from exactlab_server.database import UNAVAILABLE
from exactlab_server.errors import NotFoundError
from exactlab_server.jobs.reading import StoredJob, get_job, get_small_job, has_ended
from exactlab_server.lab import Lab
from exactlab_server.models import UNFINISHED

LONGEST_WAIT_SECONDS = 300
KEEP_ALIVE_SECONDS = 15


def preferred_wait(prefer: str | None) -> float:
    """The seconds in `Prefer: wait=N`. RFC 7240 says to ignore what cannot be read."""
    found = re.search(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', prefer or "", re.I)
    return min(float(found[1]), LONGEST_WAIT_SECONDS) if found else 0


async def read_job(lab: Lab, account: Account, job_id: str, *, data: bool) -> StoredJob:
    if job := await get_small_job(lab, account, job_id):
        return job if data else job.without_data()
    return await run_in_threadpool(get_job, lab, account, job_id, data=data)


async def wait_for_end(lab: Lab, account: Account, job_id: str, seconds: float) -> None:
    started = time.monotonic()
    while (waited := time.monotonic() - started) < seconds:
        if await has_ended(lab, account, job_id):
            return
        await anyio.sleep(min(_pause(waited), seconds - waited))


async def snapshots(lab: Lab, account: Account, job: StoredJob) -> AsyncIterator[str]:
    """Server-sent events: the job without its data, whenever it changes, until it ends."""
    started = spoke = time.monotonic()
    sent = None
    while True:
        now, text = time.monotonic(), job.as_json()
        if text != sent or now - spoke > KEEP_ALIVE_SECONDS:
            yield f"data: {text}\n\n" if text != sent else ": waiting\n\n"
            sent, spoke = text, now
        if job.facts.status not in UNFINISHED:
            return
        await anyio.sleep(_pause(now - started))
        try:
            job = await read_job(lab, account, job.id, data=False)
        except NotFoundError:
            return
        except UNAVAILABLE:
            continue


def _pause(waited: float) -> float:
    """Look often at first, so that waiting adds a small share to a job of any length."""
    return min(max(waited / 5, 0.01), 0.25)
