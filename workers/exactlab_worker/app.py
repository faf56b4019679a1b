"""The Celery app: one thin task, and the wiring of each pool process."""

import ctypes
import gc
import multiprocessing
import os
import socket
import warnings
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning

from exactlab import registry
from exactlab_server import logs
from exactlab_server.broker import TASK, celery_app
from exactlab_server.lab import Lab
from exactlab_server.settings import Settings
from exactlab_worker.kernels import prepare_kernels
from exactlab_worker.slot import Slot

CONFIGURATION = {
    # Leases, not redelivery, recover lost work; late acks crash a worker when Redis restarts.
    "task_acks_late": False,
    "worker_prefetch_multiplier": 1,
    "worker_disable_prefetch": True,
    "worker_enable_remote_control": False,
    "worker_pool_start_method": "fork",  # so that the pool inherits the loaded kernels
    "worker_proc_alive_timeout": 60,
    "broker_connection_max_retries": None,
    "broker_connection_retry_on_startup": True,
}


def run_worker(settings: Settings, slots: int) -> int:
    """Work until told to stop, and return an exit status.

    This process never opens the database: a SQLite connection must not cross a fork.
    """
    app = celery_app(settings)
    app.conf.update(CONFIGURATION)
    prepare_kernels()
    for procedure in registry.procedures().values():
        procedure.model_rebuild()
    stopping = multiprocessing.RawValue(ctypes.c_bool)  # no lock for a killed process to hold
    slot: Slot

    def on_process_init(**_: Any) -> None:
        nonlocal slot
        slot = Slot(Lab(settings), lambda: stopping.value)
        slot.open()

    def on_shutting_down(**_: Any) -> None:
        stopping.value = True

    def take_turn() -> None:
        slot.take_turn()

    app.task(take_turn, name=TASK)
    signals.setup_logging.connect(lambda **_: logs.configure(settings), weak=False)
    signals.worker_process_init.connect(on_process_init, weak=False)
    signals.worker_process_shutdown.connect(lambda **_: slot.close(), weak=False)
    signals.worker_shutting_down.connect(on_shutting_down, weak=False)
    # Celery warns root because of pickled messages, and only JSON is accepted here.
    warnings.simplefilter("ignore", SecurityWarning)
    gc.freeze()  # keeps the pages that the pool inherits shared
    worker = app.Worker(
        hostname=f"{os.getpid()}@{socket.gethostname()}",
        concurrency=slots,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or 0)
