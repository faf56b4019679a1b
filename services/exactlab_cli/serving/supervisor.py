"""Child processes that are restarted when they die, and that never outlive their parent."""

import logging
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from exactlab_server.errors import SetupError

# Its input is a pipe that only the supervisor holds, so the read returns when the supervisor
# dies, however it dies. It then kills its process group, in which all the children are.
UNDERTAKER = ("/bin/sh", "-c", "read line; kill -s KILL 0")
STOP_SECONDS = 5
HEALTHY_SECONDS = 30
LONGEST_PAUSE_SECONDS = 10

log = logging.getLogger(__name__)


@dataclass
class Child:
    name: str
    command: Sequence[str]
    inherited: Sequence[int] = ()
    last: bool = False  # the others need it while they stop
    process: subprocess.Popen[bytes] | None = field(default=None, repr=False)
    start_at: float = 0.0
    quick_deaths: int = 0


class Supervisor:
    """The children are in a group of their own, so Ctrl-C reaches only the supervisor.

    The undertaker shares `lock`, so it is held until the last child is gone.
    """

    def __init__(
        self, children: Sequence[Child], environment: Mapping[str, str], lock: int
    ) -> None:
        self._children, self._environment = children, environment
        self._undertaker = Child("undertaker", UNDERTAKER, [lock])
        self._group = 0

    def tend(self, *, give_up_after: int | None = None) -> None:
        """Start whichever children are not running, pausing for those that keep dying."""
        if not _is_running(self._undertaker):
            if not any(map(_is_running, self._children)):
                self._group = 0
            self._start(self._undertaker, subprocess.PIPE)
        for child in self._children:
            if child.process is not None and not _is_running(child):
                self._note_death(child, child.process.returncode)
                if give_up_after is not None and child.quick_deaths >= give_up_after:
                    raise SetupError(f"the {child.name} cannot start; its log is above")
            if child.process is None and time.monotonic() >= child.start_at:
                self._start(child, subprocess.DEVNULL)

    def stop(self) -> None:
        """Ask the children to stop; then the undertaker ends whatever is left."""
        for last in (False, True):
            _stop([each.process for each in self._children if each.process and each.last == last])
        if self._undertaker.process is not None:
            self._undertaker.process.communicate()

    def _start(self, child: Child, stdin: int) -> None:
        child.start_at = time.monotonic()
        child.process = subprocess.Popen(
            child.command,
            stdin=stdin,
            env=self._environment,
            pass_fds=child.inherited,
            process_group=self._group,
        )
        self._group = self._group or child.process.pid

    def _note_death(self, child: Child, status: int) -> None:
        now = time.monotonic()
        child.quick_deaths = child.quick_deaths + 1 if now - child.start_at < HEALTHY_SECONDS else 1
        pause = min((child.quick_deaths - 1) / 2, LONGEST_PAUSE_SECONDS)
        child.process, child.start_at = None, now + pause
        log.warning("child died; restarting it", extra={"child": child.name, "status": status})


def _is_running(child: Child) -> bool:
    return child.process is not None and child.process.poll() is None


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    deadline = time.monotonic() + STOP_SECONDS
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
