"""Passwords: setting them, checking them, and slowing those who guess."""

import logging
import secrets
import threading
from datetime import timedelta
from functools import cache

from pwdlib import PasswordHash
from sqlalchemy import delete, update
from sqlalchemy.orm import Session

from exactlab.errors import InputError
from exactlab_server.accounts import credentials, users
from exactlab_server.accounts.users import Account
from exactlab_server.errors import NotSignedInError, TooManyError
from exactlab_server.lab import Lab
from exactlab_server.models import Credential, FailedSignIn, User, utc_now

SHORTEST, LONGEST = 8, 1000
FREE_FAILURES = 5
LONGEST_PAUSE_SECONDS = 300
FAILURES_KEPT = timedelta(days=1)
SIGNING_IN = 3  # a purpose for `Database.exclude_others`

log = logging.getLogger(__name__)
_argon2 = PasswordHash.recommended()
_hashing = threading.Semaphore(2)  # each hash takes 64 MiB


def sign_in(lab: Lab, name: str, password: str) -> Account:
    """The user with this name and password. An unknown name looks like a wrong password."""
    name = name.strip().lower()
    with lab.database.writing() as session:
        lab.database.exclude_others(session, SIGNING_IN)
        _count_attempt(session, name)
        user = users.find(session, name)
    stored = user.password_hash if user else None
    with _hashing:
        matches = _argon2.verify(_bytes(password), stored or _decoy())
    if user is None or user.disabled or not matches:
        log.warning("sign-in failed", extra={"user": user.name if user else None})
        raise NotSignedInError("The name or the password is wrong; try again.")
    with lab.database.writing() as session:
        _forget_failures(session, name)
    return Account.of(user)


def change_password(lab: Lab, account: Account, current: str | None, password: str) -> None:
    """This ends all of the user's browser sessions. `current` is needed if there is one."""
    hashed = _hash(password)
    if account.has_password:
        try:
            sign_in(lab, account.name, current or "")
        except NotSignedInError:
            raise InputError("current_password", "is wrong; type it again") from None
    with lab.database.writing() as session:
        _store(session, account, hashed)


def redeem_link(lab: Lab, code: str, password: str) -> Account:
    """Use up a one-time link to set its user's password."""
    account = credentials.authenticate(lab, "link", code)
    hashed = _hash(password)
    link = delete(Credential).filter_by(digest=credentials.digest(code))
    with lab.database.writing() as session:
        if session.scalar(link.returning(Credential.id)) is None:
            raise NotSignedInError(credentials.REFUSALS["link"])
        _store(session, account, hashed)
    return account.model_copy(update={"has_password": True})


def _count_attempt(session: Session, name: str) -> None:
    """An attempt is a failure until it succeeds, so guesses sent at once all count."""
    now, key = utc_now(), credentials.digest(name)
    session.execute(delete(FailedSignIn).where(FailedSignIn.last_at < now - FAILURES_KEPT))
    failed = session.get(FailedSignIn, key) or FailedSignIn(name_digest=key, count=0, last_at=now)
    if failed.count >= FREE_FAILURES:
        pause = min(2 ** min(failed.count - FREE_FAILURES + 1, 20), LONGEST_PAUSE_SECONDS)
        if (left := pause - (now - failed.last_at).total_seconds()) > 0:
            raise TooManyError(f"Too many failed sign-ins; try again in {left + 0.5:.0f} s.", left)
    failed.count, failed.last_at = failed.count + 1, now
    session.add(failed)


def _forget_failures(session: Session, name: str) -> None:
    session.execute(delete(FailedSignIn).filter_by(name_digest=credentials.digest(name)))


def _store(session: Session, account: Account, hashed: str) -> None:
    session.execute(update(User).filter_by(id=account.id).values(password_hash=hashed))
    users.sign_out_everywhere(session, account.id)
    _forget_failures(session, account.name)
    log.info("password set", extra={"user": account.name})


def _hash(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise InputError(
            "password", f"is too short or too long; give {SHORTEST} to {LONGEST} characters"
        )
    with _hashing:
        return _argon2.hash(_bytes(password))


def _bytes(password: str) -> bytes:
    return password.encode(errors="surrogatepass")


@cache
def _decoy() -> str:
    """A hash that nothing matches, so that a refusal takes as long for any name."""
    return _argon2.hash(secrets.token_bytes(32))
