"""The least that a screening can be: commit the request, ask three vendors at once, and commit the decision."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import aiohttp
import psycopg
from fastapi import FastAPI
from psycopg.types.json import Json

TABLE = "CREATE TABLE floor_screenings (source_id text PRIMARY KEY, request json NOT NULL, decision text)"
PATHS = ("/generic/check", "/payment-rt", "/transactions")

_pool: asyncio.Queue[psycopg.AsyncConnection[Any]] = asyncio.Queue()


@asynccontextmanager
async def _connected(app: FastAPI) -> AsyncIterator[None]:
    for _ in range(10):
        _pool.put_nowait(await psycopg.AsyncConnection.connect(os.environ["FLOOR_DATABASE_URL"], autocommit=True))
    async with aiohttp.ClientSession(os.environ["FLOOR_VENDORS"]) as app.state.session:
        yield


app = FastAPI(lifespan=_connected)


async def _commit(statement: bytes, *values: object) -> None:
    db = await _pool.get()
    try:
        await db.execute(statement, values)
    finally:
        _pool.put_nowait(db)


async def _ask(path: str, payment: dict[str, Any]) -> Any:
    async with app.state.session.post(path, json=payment) as reply:
        return await reply.json(content_type=None)


@app.post("/screen")
async def screen(payment: dict[str, Any]) -> dict[str, str]:
    await _commit(b"INSERT INTO floor_screenings VALUES (%s, %s)", payment["source_id"], Json(payment))
    decision = "release" if all(await asyncio.gather(*(_ask(path, payment) for path in PATHS))) else "hold"
    await _commit(b"UPDATE floor_screenings SET decision = %s WHERE source_id = %s", decision, payment["source_id"])
    return {"decision": decision}
