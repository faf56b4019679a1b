"""A pool process: it takes turns, and in the background keeps its lease and sweeps."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from exactlab_server.database import UNAVAILABLE
from exactlab_server.jobs import claiming, slots, sweeping
from exactlab_server.lab import Lab
from exactlab_server.models import new_id
from exactlab_worker.attempt import Attempt
from exactlab_worker.computations import Computations

RENEW_SECONDS = 0.4  # also how soon a cancel is noticed
REPORT_SECONDS = 1.0

log = logging.getLogger(__name__)


class Slot:
    def __init__(self, lab: Lab, stopping: Callable[[], bool]) -> None:
        self.lab, self.stopping = lab, stopping
        self._id, self._parent = new_id(), os.getppid()
        self._computations = Computations(lab)
        self._attempt: Attempt | None = None
        self._first_report: float | None = None  # by the database's clock
        self._sweep_after: float | None = 0  # None while the database is down
        self._closed = threading.Event()

    def open(self) -> None:
        pace = self.lab.settings.lease_seconds / 5
        for seconds, chore in (
            (min(REPORT_SECONDS, pace), self._report),
            (min(RENEW_SECONDS, pace), self._renew),
            (self.lab.settings.sweep_seconds, self._sweep),
        ):
            threading.Thread(target=self._every, args=(seconds, chore), daemon=True).start()
        log.info("worker ready")

    def close(self) -> None:
        self._closed.set()
        with self._riding_out_outages():
            slots.report_gone(self.lab, self._id)

    def take_turn(self) -> None:
        """Compute the chunk that is most due, then pass the turn on."""
        with self._riding_out_outages():
            if not self.stopping():
                since = self._first_report or float("inf")
                if (claim := claiming.claim_next(self.lab, since)) is None:
                    return
                self._attempt = Attempt(self.lab, claim, self.stopping)
                try:
                    self._attempt.run(self._computations)
                finally:
                    self._attempt = None
            self._offer_turns()

    def _offer_turns(self) -> None:
        self.lab.broker.offer_turns(claiming.turns_wanted(self.lab))

    def _report(self) -> None:
        if os.getppid() != self._parent:  # only Linux ends an orphaned pool by itself
            os._exit(1)
        now = slots.report_alive(self.lab, self._id)
        self._first_report = self._first_report or now
        if self._sweep_after is None:
            # After an outage, live workers get the time to renew before their leases are judged.
            self._sweep_after = time.monotonic() + self.lab.settings.lease_seconds / 2
            log.info("database is back")

    def _renew(self) -> None:
        attempt = self._attempt
        if attempt is not None and time.monotonic() - attempt.started > RENEW_SECONDS / 2:
            attempt.renew()

    def _sweep(self) -> None:
        if self._sweep_after is not None and time.monotonic() > self._sweep_after:
            sweeping.sweep(self.lab)
        self._offer_turns()

    def _every(self, seconds: float, chore: Callable[[], None]) -> None:
        while not self._closed.is_set():
            try:
                with self._riding_out_outages():
                    chore()
            except Exception:
                log.exception("chore failed")
            self._closed.wait(seconds)

    @contextmanager
    def _riding_out_outages(self) -> Iterator[None]:
        try:
            yield
        except UNAVAILABLE as error:
            if self._sweep_after is not None:
                log.warning("database unavailable", extra={"cause": type(error).__name__})
            self._sweep_after = None
