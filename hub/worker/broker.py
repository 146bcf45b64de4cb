"""Waking workers through Celery. A message names connections and nothing else, so losing one loses no work."""

import threading
import time
from collections.abc import Collection
from typing import Any

import structlog
from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from hub.worker.redis_address import broker_settings

log = structlog.get_logger()

WAKE_TASK = "amlhub.wake"
_GAP_SECONDS = 0.02


def celery_app(redis_url: str) -> Any:
    app = Celery("amlhub", set_as_current=False)
    app.conf.update(
        **broker_settings(redis_url),
        task_default_queue="amlhub",
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_prefetch_multiplier=0,
    )
    return app


class Waker:
    """Sends from a thread of its own, so that no request waits for Redis, and many wakes in a moment become one."""

    def __init__(self, redis_url: str) -> None:
        self._app = celery_app(redis_url)
        self._names: set[str] = set()
        self._is_complete = False
        self._changed = threading.Condition()
        threading.Thread(target=self._send_forever, name="waker", daemon=True).start()

    def __call__(self, names: Collection[str], *, is_complete: bool = False) -> None:
        with self._changed:
            self._names.update(names)
            self._is_complete |= is_complete
            self._changed.notify()

    def _send_forever(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._names)
                message = [sorted(self._names), self._is_complete]
                self._names, self._is_complete = set(), False
            try:
                self._app.send_task(WAKE_TASK, message)
                time.sleep(_GAP_SECONDS)
            except (KombuError, RedisError, OSError) as error:
                log.warning("broker_unreachable", is_untrusted="CERTIFICATE_VERIFY_FAILED" in str(error))
                time.sleep(1)
