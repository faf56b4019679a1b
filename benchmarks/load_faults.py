"""Many users' mixed jobs while the server's processes are killed and frozen; see `load`."""

import itertools
import random
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import httpx
import psutil

from exactlab import registry
from tests.service.backing import PostgreSql
from tests.service.harness import Api, Server, eventually
from tests.service.samples import answer, groups, simulation

JOBS = "/api/v1/jobs"
FAULT_SECONDS = 3
FROZEN_SECONDS = 20  # past the default lease
PATIENCE_SECONDS = 600
EXAMPLES = ("rank_sum", "kruskal_wallis", "signed_rank", "friedman", "spearman", "sign")


class Outcome(NamedTuple):
    lost: int  # accepted, and then missing, failed or never ended
    wrong: int  # not the library's digits
    doubled: int  # jobs beyond one for each submission
    faults: int
    seconds: float


def run_with_faults(
    server: Server, postgresql: PostgreSql | None, users: list[Api], count: int
) -> Outcome:
    requests = [mixed_request(seed) for seed in range(count)]
    newest_before = [user.get(JOBS, params={"limit": 1}).json()["items"][0]["id"] for user in users]
    finished, started = threading.Event(), time.monotonic()

    def act(number: int) -> list[tuple[dict[str, Any], dict[str, Any] | None]]:
        """Submit ten at a time and wait for them, so that faults meet every step of a job."""
        user, own, ended = users[number], requests[number :: len(users)], []
        for at in range(0, len(own), 10):
            accepted = [(request, submit(user, request)) for request in own[at : at + 10]]
            ended += [(request, result_of(user, job_id)) for request, job_id in accepted]
        return ended

    with ThreadPoolExecutor(len(users) + 1) as pool:
        faulting = pool.submit(cause_faults, server, postgresql, finished)
        try:
            results = [pair for own in pool.map(act, range(len(users))) for pair in own]
        finally:
            finished.set()
    seconds = time.monotonic() - started
    stored = sum(
        job["id"] > newest
        for user, newest in zip(users, newest_before, strict=True)
        for job in insist(user, "GET", JOBS, params={"limit": 1000}).json()["items"]
    )
    return Outcome(
        lost=sum(result is None for _, result in results),
        wrong=sum(result not in (None, answer(request)) for request, result in results),
        doubled=max(stored - count, 0),
        faults=faulting.result(),
        seconds=seconds,
    )


def mixed_request(seed: int) -> dict[str, Any]:
    generator = random.Random(seed)
    kinds = [
        registry.example(generator.choice(EXAMPLES)),
        groups(3, 6, seed) | {"method": "exact"},
        groups(4, 200, seed) | {"method": "asymptotic"},
        groups(4, 20, seed) | {"method": "monte_carlo", "precision": {"absolute": 0.005}},
        simulation(3_000_000),
    ]
    return generator.choices(kinds, weights=[35, 20, 15, 27, 3])[0] | {"seed": seed}


def insist(user: Api, method: str, path: str, **options: Any) -> httpx.Response:
    """Retry as a careful client would, until the server answers."""

    def attempt() -> httpx.Response | None:
        with suppress(httpx.TransportError):
            if (reply := user.request(method, path, **options)).status_code != 503:
                return reply
        return None

    return eventually(attempt, PATIENCE_SECONDS, pause=0.5)


def submit(user: Api, request: dict[str, Any]) -> str:
    key = {"Idempotency-Key": str(request["seed"])}
    return insist(user, "POST", JOBS, json=request, headers=key).raise_for_status().json()["id"]


def result_of(user: Api, job_id: str) -> dict[str, Any] | None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        job = insist(user, "GET", f"{JOBS}/{job_id}", headers={"Prefer": "wait=30"}).json()
        if job["status"] not in ("queued", "running"):
            return job.get("result")
    return None


def cause_faults(server: Server, postgresql: PostgreSql | None, finished: threading.Event) -> int:
    generator = random.Random(1)

    def pool_process() -> psutil.Process:
        worker = eventually(
            lambda: (found := server.child("worker")) and found.children() and found
        )
        return generator.choice(worker.children())

    def kill_child(word: str) -> None:
        eventually(lambda: server.child(word)).kill()

    def freeze() -> None:
        victim = pool_process()
        victim.suspend()
        finished.wait(FROZEN_SECONDS)
        victim.resume()

    def kill_everything() -> None:
        server.popen.kill()
        server.popen.wait()
        server.start()

    def crash_database() -> None:
        postgresql.stop(signal.SIGQUIT)
        postgresql.start()

    light: list[Callable[[], None]] = [lambda: pool_process().kill(), lambda: kill_child("valkey")]
    heavy = [lambda: kill_child("api"), lambda: kill_child("worker"), kill_everything, freeze]
    heavy += [crash_database] if postgresql else []
    plan = itertools.cycle(fault for each in heavy for fault in (*light, each))
    count = 0
    while not finished.wait(FAULT_SECONDS):
        with suppress(psutil.NoSuchProcess):
            next(plan)()
            count += 1
    return count
