"""Reading one row from the event loop, since handing it to a thread costs more than the read."""

import asyncio
from typing import Any

import anyio
from sqlalchemy import Connection, Engine, Executable, Row, exc
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

CONNECTIONS = 4


class SqliteReads:
    """SQLite's readers never wait, so one connection serves the whole loop."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._connection: Connection | None = None

    async def first_row(self, query: Executable, **values: object) -> Row[Any] | None:
        self._connection = self._connection or self._engine.connect()
        try:
            return self._connection.execute(query, values).first()
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()


class PostgreSqlReads:
    """With no ping and no transaction, a read is one round trip instead of four.

    It keeps its own connections, as a pool's checkout is a large part of so small a read.
    """

    def __init__(self, engine: AsyncEngine, patience_seconds: float) -> None:
        self._engine, self._patience_seconds = engine, patience_seconds
        self._idle: list[AsyncConnection] = []
        self._turns = asyncio.Semaphore(CONNECTIONS)

    async def first_row(self, query: Executable, **values: object) -> Row[Any] | None:
        await self._take_turn()
        try:
            with anyio.CancelScope(shield=True):  # a client's hang-up must not leak a connection
                row = await self._read(query, values)
        finally:
            self._turns.release()
        return row

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().close()

    async def _take_turn(self) -> None:
        try:
            async with asyncio.timeout(self._patience_seconds):
                await self._turns.acquire()
        except TimeoutError:
            raise exc.TimeoutError("the database is not answering") from None

    async def _read(self, query: Executable, values: dict[str, object]) -> Row[Any] | None:
        reused = bool(self._idle)
        connection = self._idle.pop() if reused else await self._engine.connect()
        try:
            row = (await connection.execute(query, values)).first()
        except BaseException as error:
            await connection.close()
            if not (reused and isinstance(error, exc.DBAPIError) and error.connection_invalidated):
                raise
            await self.close()  # the others date from before the restart too
            return await self._read(query, values)
        self._idle.append(connection)
        return row
