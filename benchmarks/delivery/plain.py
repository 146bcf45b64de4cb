"""The plain way, for comparison: FastAPI, a commit for each alert, and a Celery task for each delivery."""

import os
import threading
from typing import Any

import httpx
import psycopg
from celery import Celery
from fastapi import FastAPI
from psycopg.types.json import Jsonb

TABLE = "CREATE TABLE plain_alerts (source_id text PRIMARY KEY, data jsonb NOT NULL)"

celery = Celery("plain", broker=os.environ.get("PLAIN_REDIS_URL"))
celery.conf.update(task_ignore_result=True, task_acks_late=True)
app = FastAPI()
_client = httpx.Client(trust_env=False)
_thread = threading.local()


@celery.task(autoretry_for=(httpx.HTTPError,), retry_backoff=True)
def deliver(alert: dict[str, Any]) -> None:
    _client.post(os.environ["PLAIN_RECEIVER"], json={"type": "alert.created", "data": alert}).raise_for_status()


@app.post("/alerts")
def receive(alerts: list[dict[str, Any]]) -> dict[str, int]:
    if not hasattr(_thread, "db"):
        _thread.db = psycopg.connect(os.environ["PLAIN_DATABASE_URL"], autocommit=True)
    for alert in alerts:
        insert = "INSERT INTO plain_alerts VALUES (%s, %s) ON CONFLICT DO NOTHING"
        if _thread.db.execute(insert, [alert["source_id"], Jsonb(alert)]).rowcount and alert["score"] >= 0.7:
            deliver.delay(alert)
    return {"received": len(alerts)}
