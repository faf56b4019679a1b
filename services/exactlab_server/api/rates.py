"""The limit on how fast one user may ask."""

import threading
import time

from exactlab_server.accounts.users import Account
from exactlab_server.errors import TooManyError
from exactlab_server.settings import Settings

BURST_SECONDS = 5


class RateLimiter:
    """A token bucket per user, in this process's memory."""

    def __init__(self, settings: Settings) -> None:
        self._usual_rate = settings.max_requests_per_second
        self._full_at: dict[str, float] = {}
        self._lock = threading.Lock()

    def count(self, account: Account) -> None:
        rate = account.limits.max_requests_per_second or self._usual_rate
        now = time.monotonic()
        with self._lock:
            full_at = max(self._full_at.get(account.id, now), now) + 1 / rate
            if (early := full_at - now - BURST_SECONDS) > 0:
                raise TooManyError(
                    f"You are sending more than {rate:,} requests a second; slow down, "
                    "and use `Prefer: wait=N` instead of polling.",
                    early,
                )
            self._full_at[account.id] = full_at
