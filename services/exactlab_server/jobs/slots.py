"""Which worker processes are alive."""

import os
import socket

from sqlalchemy import ColumnElement, delete, func, select, update
from sqlalchemy.orm import Session

from exactlab.version import ENGINE_VERSION
from exactlab_server.database import Clock
from exactlab_server.lab import Lab
from exactlab_server.models import Slot
from exactlab_server.settings import Settings


def is_alive(settings: Settings) -> ColumnElement[bool]:
    return Slot.seen_at > Clock() - settings.lease_seconds


def count_slots(session: Session, settings: Settings, seen_since: float = 0) -> int:
    """The live slots of this engine version."""
    wanted = is_alive(settings), Slot.engine_version == ENGINE_VERSION, Slot.seen_at >= seen_since
    return session.execute(select(func.count()).where(*wanted)).scalar_one()


def any_alive_here(lab: Lab) -> bool:
    here = select(Slot.id).where(is_alive(lab.settings), Slot.host == socket.gethostname())
    with lab.database.reading() as session:
        return session.scalar(here.limit(1)) is not None


def report_alive(lab: Lab, slot_id: str) -> float:
    """Record that this process is alive, and return the database's time."""
    with lab.database.writing() as session:
        now = session.execute(select(Clock())).scalar_one()
        seen = update(Slot).filter_by(id=slot_id).values(seen_at=now).returning(Slot.id)
        if session.scalar(seen) is None:
            session.execute(delete(Slot).where(~is_alive(lab.settings)))
            here = {"host": socket.gethostname(), "pid": os.getpid()}
            session.add(Slot(id=slot_id, engine_version=ENGINE_VERSION, seen_at=now, **here))
    return now


def report_gone(lab: Lab, slot_id: str) -> None:
    with lab.database.writing() as session:
        session.execute(delete(Slot).filter_by(id=slot_id))
