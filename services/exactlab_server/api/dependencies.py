"""What routes ask for: the lab, and who is calling."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool

from exactlab_server.accounts import credentials, users
from exactlab_server.accounts.users import Account
from exactlab_server.lab import Lab
from exactlab_server.models import CredentialKind

Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


async def _lab(request: Request) -> Lab:
    lab: Lab = request.app.state.lab
    return lab


async def identify(request: Request, kind: CredentialKind, secret: str) -> Account:
    """Authenticate a request, and count it against its user's rate."""
    account = await run_in_threadpool(credentials.authenticate, request.app.state.lab, kind, secret)
    request.state.user = account.name  # for the log
    request.app.state.rates.count(account)
    return account


async def _caller(request: Request, bearer: Bearer) -> Account:
    return await identify(request, "token", bearer.credentials if bearer else "")


TheLab = Annotated[Lab, Depends(_lab)]
Caller = Annotated[Account, Depends(_caller)]


async def administrator(caller: Caller) -> Account:
    users.require_admin(caller)
    return caller
