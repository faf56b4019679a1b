"""One go at one chunk."""

import json
import logging
import time
from collections.abc import Callable
from typing import TypeVar

import psutil

from exactlab.errors import InputError
from exactlab.work.computation import Computation, State
from exactlab_server.database import UNAVAILABLE
from exactlab_server.jobs import delivering, lifecycle
from exactlab_server.jobs.claiming import Claim
from exactlab_server.lab import Lab
from exactlab_worker.computations import Computations

T = TypeVar("T")

RETRY_SECONDS = 0.5
OUT_OF_MEMORY = (
    "The job needed more memory than it may have; "
    "try method monte_carlo, or ask an administrator for a higher max_memory_bytes."
)
OWN_FAULT = "exactlab met a fault of its own; give an administrator the job's id."

log = logging.getLogger(__name__)


class _LeaveError(Exception):
    """The chunk is no longer wanted, or this worker is stopping."""


class Attempt:
    """`run` computes and delivers; meanwhile another thread calls `renew`."""

    def __init__(self, lab: Lab, claim: Claim, stopping: Callable[[], bool]) -> None:
        self.lab, self.claim, self.stopping = lab, claim, stopping
        self.started = time.monotonic()
        self._charged_up_to = time.process_time()
        self._process = psutil.Process()
        self._memory_before = self._process.memory_info().rss
        self._fraction = 0.0
        self._wanted = True
        self._too_large = False

    def run(self, computations: Computations) -> None:
        fields = {"job_id": self.claim.job_id, "chunk": self.claim.number}
        log.debug("chunk begun", extra=fields)
        try:
            if not self._settle(computations):
                computations.forget(self.claim.job_id)
        except _LeaveError:
            delivering.release(self.lab, self.claim)
        log.debug("chunk ended", extra=fields)

    def renew(self) -> None:
        grown = self._process.memory_info().rss - self._memory_before
        self._too_large = grown > json.loads(self.claim.limits_text)["memory_bytes"]
        self._wanted = delivering.renew(self.lab, self.claim, self._new_cpu(), self._fraction)

    def _settle(self, computations: Computations) -> bool:
        """Deliver the chunk or fail the job, and say whether the job may go on."""
        try:
            computation = self._patiently(lambda: computations.of(self.claim))
            return computation is not None and self._compute(computation)
        except _LeaveError:
            raise
        except InputError as error:
            reason = str(error)
        except MemoryError:
            reason = OUT_OF_MEMORY
        except Exception:
            # The engine is deterministic, so another attempt would end the same way.
            log.exception("job raised", extra={"job_id": self.claim.job_id})
            reason = OWN_FAULT
        cpu = self._new_cpu()
        self._patiently(lambda: delivering.fail(self.lab, self.claim, reason, cpu))
        return False

    def _compute(self, computation: Computation) -> bool:
        lab, claim = self.lab, self.claim
        if not claim.was_planned_as(computation.plan):
            self._patiently(lambda: delivering.begin_again(lab, claim, computation))
            return True
        claimed = lifecycle.read_state(claim.state_text)
        part = computation.compute(claimed, claim.number, self._watch)
        cpu, before = self._new_cpu(), claimed
        if claimed.next != claim.number:
            caught_up = self._patiently(lambda: delivering.deliver_part(lab, claim, part, cpu))
            if caught_up is None:
                return True
            before = caught_up
        state = computation.fold(before, part)
        while self._may_carry_on(state):
            state = computation.fold(state, computation.compute(state, state.next, self._watch))
        cpu += self._new_cpu()
        self._patiently(lambda: delivering.deliver_state(lab, claim, computation, state, cpu))
        return not state.done

    def _may_carry_on(self, state: State) -> bool:
        """Quick chunks that nobody else has are done at once, without a trip to the database."""
        longest = max(state.chunk_seconds, time.monotonic() - self.started)
        return self.claim.alone and not state.done and longest < lifecycle.QUICK_SECONDS

    def _watch(self, fraction: float) -> None:
        self._fraction = fraction
        if self._too_large:
            raise MemoryError
        if not self._wanted or self.stopping():
            raise _LeaveError

    def _patiently(self, action: Callable[[], T]) -> T:
        """Outlast a restart of the database, rather than drop what may be an hour's work."""
        while True:
            try:
                return action()
            except UNAVAILABLE:
                if self.stopping():
                    raise _LeaveError from None
                time.sleep(RETRY_SECONDS)

    def _new_cpu(self) -> float:
        before, self._charged_up_to = self._charged_up_to, time.process_time()
        return max(self._charged_up_to - before, 0)
