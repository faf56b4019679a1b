"""Which worker processes are alive."""

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from exactlab.version import ENGINE_VERSION
from exactlab_server.database import Clock
from exactlab_server.models import Slot
from exactlab_server.settings import Settings


def is_alive(settings: Settings) -> ColumnElement[bool]:
    return Slot.seen_at > Clock() - settings.lease_seconds


def count_slots(session: Session, settings: Settings, seen_since: float = 0) -> int:
    """The live slots of this engine version."""
    wanted = is_alive(settings), Slot.engine_version == ENGINE_VERSION, Slot.seen_at >= seen_since
    return session.execute(select(func.count()).where(*wanted)).scalar_one()
