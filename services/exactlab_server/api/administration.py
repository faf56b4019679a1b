"""The routes for administrators. None of them shows a user's jobs or data."""

from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field

from exactlab_server import monitoring
from exactlab_server.accounts import credentials, users
from exactlab_server.accounts.users import Account
from exactlab_server.api.accounts import Form
from exactlab_server.api.dependencies import TheLab, administrator
from exactlab_server.api.problems import problems
from exactlab_server.monitoring import QueueState, UserUsage
from exactlab_server.settings import UserLimits

router = APIRouter(
    tags=["Administration"], dependencies=[Depends(administrator)], responses=problems(403)
)


class UserForm(Form):
    name: str = Field(json_schema_extra={"pattern": users.NAME})
    admin: bool = False


class UserChanges(Form):
    admin: bool | None = None
    disabled: bool | None = None
    limits: UserLimits | None = Field(None, description="Limits left out stay as they are.")


class Link(BaseModel):
    link: str = Field(description="The path of a page where the user sets a password, once.")


class NewUser(Account, Link):
    token: str = Field(description="Shown this once.")


class Users(BaseModel):
    items: list[UserUsage]


@router.post("/users", status_code=201, responses=problems(409))
def add_user(form: UserForm, lab: TheLab) -> NewUser:
    """Add a user, with a first token and a link to set a password."""
    account = users.add_user(lab, form.name, admin=form.admin)
    token = credentials.create_token(lab, account, "first").token
    return NewUser(**dict(account), token=token, link=credentials.issue_link(lab, account))


@router.get("/users")
def list_users(lab: TheLab) -> Users:
    """Every user, with what they have used."""
    return Users(items=monitoring.usage_by_user(lab))


@router.patch("/users/{name}", responses=problems(404, 409))
def change_user(name: str, changes: UserChanges, lab: TheLab) -> Account:
    """Disable or enable a user, or change their role or limits."""
    return users.change_user(lab, name, **dict(changes))


@router.post("/users/{name}/link", status_code=201, responses=problems(404))
def issue_link(name: str, lab: TheLab) -> Link:
    """A new link for a user who has forgotten their password."""
    return Link(link=credentials.issue_link(lab, users.get_user(lab, name)))


@router.get("/queue")
def get_queue(lab: TheLab) -> QueueState:
    """How much work is waiting, and which workers are alive."""
    return monitoring.queue_state(lab)
