"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    Double,
    Engine,
    Executable,
    Row,
    create_engine,
    event,
    exc,
    func,
    make_url,
    select,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Session
from sqlalchemy.sql.functions import FunctionElement

from exactlab_server.errors import SetupError
from exactlab_server.settings import Settings

SQLITE_FILE = "exactlab.sqlite"
PATIENCE_SECONDS = 10  # for a lock or a pooled connection
# With no ping and no transaction, a read from PostgreSQL is one round trip instead of four.
QUICK_READS = {"isolation_level": "AUTOCOMMIT", "pool_size": 4, "max_overflow": 0}

# What is raised while the database is down, restarting or locked. Trying again may work.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)


class Clock(FunctionElement[float]):
    """Seconds since 1970 by the database's clock, so that leases survive skewed machines."""

    type = Double()
    inherit_cache = True


@compiles(Clock, "sqlite")
def _sqlite_clock(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Clock, "postgresql")
def _postgresql_clock(*_: Any, **__: Any) -> str:
    return "CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS DOUBLE PRECISION)"


class Database:
    """Connects on first use. It must not be carried across a fork once it has."""

    def __init__(self, settings: Settings) -> None:
        url = _url(settings)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            self.engine = self._quick_engine = _sqlite(url)
        else:
            self.engine = _postgresql(url, settings, max_overflow=5, pool_pre_ping=True)
            self._quick_engine = _postgresql(url, settings, **QUICK_READS)
        self._writer = threading.Lock()
        self._reader: Connection | None = None
        self._reader_free = threading.Lock()

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """A session that waits for nobody. Each statement sees the latest commit."""
        with Session(self.engine) as session:
            yield session

    def first_row(self, query: Executable, **values: object) -> Row[Any] | None:
        """For the busiest reads: it skips the cost of a session and of mapped objects."""
        try:
            return self._first_row(query, values)
        except exc.DBAPIError as error:
            if not error.connection_invalidated:
                raise
        return self._first_row(query, values)  # the connection dated from before a restart

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """One transaction. Lock rows in this order: job, chunk, usage."""
        with self._turn(), Session(self.engine, expire_on_commit=False) as session, session.begin():
            if self.is_sqlite:
                _take_sqlites_lock(session)
            yield session

    def exclude_others(self, session: Session, purpose: int) -> None:
        """Make this transaction the only one with this purpose, as on SQLite it already is."""
        if not self.is_sqlite:
            session.execute(select(func.pg_advisory_xact_lock(purpose)))

    def close(self) -> None:
        with self._reader_free:
            self._drop_reader()
        self.engine.dispose()
        self._quick_engine.dispose()

    def _first_row(self, query: Executable, values: dict[str, object]) -> Row[Any] | None:
        # Going to the pool costs as much as the read, so one connection stays out.
        if self._reader_free.acquire(blocking=False):
            try:
                self._reader = self._reader or self._quick_engine.connect()
                return self._reader.execute(query, values).first()
            except BaseException:
                self._drop_reader()
                raise
            finally:
                self._reader_free.release()
        with self._quick_engine.connect() as connection:
            return connection.execute(query, values).first()

    def _drop_reader(self) -> None:
        reader, self._reader = self._reader, None
        if reader is not None:
            reader.close()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Threads queue here, so that only one in each process is trying for SQLite's lock."""
        if not self.is_sqlite:
            yield
            return
        if not self._writer.acquire(timeout=PATIENCE_SECONDS):
            raise exc.TimeoutError("the database is locked")
        try:
            yield
        finally:
            self._writer.release()


def _take_sqlites_lock(session: Session) -> None:
    """It has one lock for all writers, and its own waiters nap for up to 100 ms between tries."""
    connection = session.connection().connection.driver_connection
    assert connection is not None
    deadline = time.monotonic() + PATIENCE_SECONDS
    connection.execute("PRAGMA busy_timeout = 1")
    try:
        while not connection.in_transaction:
            try:
                connection.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError as error:
                if (
                    not error.sqlite_errorname.startswith("SQLITE_BUSY")
                    or time.monotonic() > deadline
                ):
                    raise exc.OperationalError("BEGIN IMMEDIATE", None, error) from error
    finally:
        connection.execute(f"PRAGMA busy_timeout = {1000 * PATIENCE_SECONDS}")


def _url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir.absolute() / SQLITE_FILE))
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise SetupError(
        "EXACTLAB_DATABASE_URL is not usable; "
        "give postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE"
    )


def _engine(url: URL, **options: Any) -> Engine:
    usual = {"pool_size": 10, "pool_timeout": PATIENCE_SECONDS, "hide_parameters": True}
    return create_engine(url, **usual | options)


def _sqlite(url: URL) -> Engine:
    engine = _engine(url, max_overflow=40, connect_args={"timeout": PATIENCE_SECONDS})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        # FULL: a job that got its 202 must survive a power cut.
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _postgresql(url: URL, settings: Settings, **options: Any) -> Engine:
    prompt_failure = {
        "connect_timeout": 2,
        "tcp_user_timeout": 5000,
        "keepalives_idle": 5,
        "keepalives_interval": 1,
    }
    unset = {name: value for name, value in prompt_failure.items() if name not in url.query}
    engine = _engine(url, connect_args=unset, **options)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # A frozen process loses its locks when it loses its lease.
        patience = round(1000 * settings.lease_seconds)
        connection.execute(f"SET idle_in_transaction_session_timeout = {patience}")
        connection.commit()

    return engine
