"""Telling workers that there is work.

A message names no job: it gives one worker a turn, and the database says which chunk is next.
So a repeated message is harmless, a lost one is made up for by any other, and the order of work
is decided when a worker is free, not when a job is sent.
"""

import logging

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from exactlab.version import ENGINE_VERSION
from exactlab_server.errors import SetupError
from exactlab_server.settings import Settings

TASK = "exactlab.take_turn"
QUEUE = f"exactlab.engine{ENGINE_VERSION}"  # a turn is of no use to another version's worker
SCHEMES = ("redis://", "rediss://", "redis+socket://")
FAILURES = (KombuError, RedisError, OSError)

log = logging.getLogger(__name__)


def broker_url(settings: Settings) -> str:
    url = settings.broker_url.get_secret_value() if settings.broker_url else ""
    if not url.startswith(SCHEMES):
        raise SetupError("EXACTLAB_BROKER_URL is not usable; give redis://:PASSWORD@HOST:6379/0")
    return url


def celery_app(settings: Settings) -> Celery:
    app = Celery("exactlab", broker=broker_url(settings), set_as_current=False)
    app.conf.update(task_default_queue=QUEUE, task_ignore_result=True)
    return app


class Broker:
    """The sending side. Nothing here raises, or waits long, when the broker is down."""

    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings)
        self._app.conf.update(
            task_publish_retry=False,
            broker_pool_limit=64,  # more than the API has threads, so none waits for another
            broker_transport_options={
                "socket_timeout": 2,
                "socket_connect_timeout": 2,
                "max_retries": 0,
            },
        )

    def offer_turns(self, wanted: int) -> None:
        """See that this many turns are waiting in the queue."""
        try:
            for _ in range(wanted - self._waiting() if wanted else 0):
                self._app.send_task(TASK, ignore_result=True)
        except FAILURES as error:
            log.warning("broker unreachable", extra={"cause": type(error).__name__})

    def is_up(self) -> bool:
        try:
            self._waiting()
        except FAILURES:
            return False
        return True

    def _waiting(self) -> int:
        with self._app.pool.acquire(block=True) as connection:
            return int(connection.default_channel.client.llen(QUEUE))
