"""The data folder: holding it, and what the first start puts in it."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from exactlab_server.accounts import credentials, users
from exactlab_server.accounts.users import Account
from exactlab_server.errors import SetupError
from exactlab_server.lab import Lab

FIRST_ADMINISTRATOR = "admin"
TOKEN_FILE = "admin.token"
LOCK_SECONDS = 1.0  # enough for a killed server's children to go


@contextmanager
def holding(folder: Path) -> Iterator[int]:
    """The descriptor of a lock on the folder. The system frees it if this process is killed."""
    with (folder / "serve.lock").open("a") as lock:
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise SetupError(
                        f"another `exactlab serve` is using {folder}; "
                        "stop it, or choose another --data-dir"
                    ) from None
                time.sleep(0.05)
        yield lock.fileno()


def first_administrator(lab: Lab) -> Account:
    """Find or make the administrator, and see that the folder has a token file."""
    in_charge = [each for each in users.list_users(lab) if each.admin and not each.disabled]
    path = lab.settings.data_dir / TOKEN_FILE
    if in_charge:
        account = min(in_charge, key=lambda each: each.id)
    else:
        path.unlink(missing_ok=True)
        account = users.add_user(lab, _free_name(lab), admin=True)
    if not path.exists():
        token = credentials.create_token(lab, account, TOKEN_FILE).token
        unfinished = path.with_suffix(".new")
        with open(unfinished, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(token + "\n")
        unfinished.replace(path)
    return account


def _free_name(lab: Lab) -> str:
    """An ordinary user who happens to be called admin is not promoted."""
    taken, name = {each.name for each in users.list_users(lab)}, FIRST_ADMINISTRATOR
    while name in taken:
        name += "_"
    return name
