"""The plain way round the loop, for comparison: a Celery task and a commit for each step."""

import os
import threading
from typing import Any

import httpx
import psycopg
from celery import Celery
from fastapi import FastAPI
from psycopg.types.json import Jsonb

TABLE = "CREATE TABLE plain_loops (source_id text PRIMARY KEY, data jsonb, case_id text, status text, is_closed bool)"

celery = Celery("plain", broker=os.environ.get("PLAIN_REDIS_URL"))
celery.conf.update(task_ignore_result=True, task_acks_late=True, task_default_queue="plain")
app = FastAPI()
_client = httpx.Client(base_url=os.environ.get("PLAIN_RECEIVER", ""), trust_env=False)
_thread = threading.local()


def _commit(statement: bytes, *values: object) -> None:
    if not hasattr(_thread, "db"):
        _thread.db = psycopg.connect(os.environ["PLAIN_DATABASE_URL"], autocommit=True)
    _thread.db.execute(statement, values)


@app.post("/alerts")
def receive(alerts: list[dict[str, Any]]) -> dict[str, int]:
    for alert in alerts:
        _commit(b"INSERT INTO plain_loops VALUES (%s, %s)", alert["alertedActivityId"], Jsonb(alert))
        open_case.delay(alert)
    return {"received": len(alerts)}


@celery.task
def open_case(alert: dict[str, Any]) -> None:
    case = _client.post("/event", json=alert).json()["CaseList"][0]["CaseId"]
    _commit(b"UPDATE plain_loops SET case_id = %s WHERE source_id = %s", case, alert["alertedActivityId"])
    read_status.delay(alert["alertedActivityId"], case)


@celery.task
def read_status(source_id: str, case: str) -> None:
    [row] = _client.post("/status", json={"caseId": [case]}).json()["result"]
    _commit(b"UPDATE plain_loops SET status = %s WHERE source_id = %s", row["Case_Status_Code"], source_id)
    close_alert.delay(source_id)


@celery.task
def close_alert(source_id: str) -> None:
    _client.post("/alerts/close", json={"alertedActivityId": source_id}).raise_for_status()
    _commit(b"UPDATE plain_loops SET is_closed = true WHERE source_id = %s", source_id)
