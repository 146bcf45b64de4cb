"""Airflow DAG runs. The hub names each run itself, so a second trigger is refused and nothing runs twice."""

from typing import Any

from pydantic import AwareDatetime, Field

from adapters.thetaray.manifest import GET_DAG_RUN
from adapters.thetaray.settings import Workflows
from adapters.thetaray.wire import Key, present
from hub.sdk import Context, Finding, NotYet, Settings, Task, Wire

_FOLLOW_SECONDS = 60


class NewRun(Settings):
    dag_id: Key
    execution_date: AwareDatetime | None = None
    conf: dict[str, Any] = Field(default_factory=dict)


class Run(Settings):
    dag_id: Key
    dag_run_id: Key
    wait: bool = Field(default=False, description="Come back until the run has ended.")


class _State(Wire):
    state: str


async def trigger(airflow: Workflows, params: NewRun, context: Context) -> dict[str, Any]:
    run = Run(dag_id=params.dag_id, dag_run_id=f"hub-{context.id}", wait=True)
    body = present({"dag_run_id": run.dag_run_id, "execution_date": params.execution_date}) | {"conf": params.conf}
    url = airflow.url.at(airflow.path, dag_id=params.dag_id)
    reply = await context.http.request("POST", url, auth=airflow.auth, json=body, accept=(409,))
    if reply.status == 409:  # our own earlier attempt, or else someone's run for the same date
        own = await context.http.request("GET", _url(airflow, run), auth=airflow.auth, accept=(404,))
        if own.status == 404:
            raise reply.error()
        reply = own
    context.report(Task(command=GET_DAG_RUN.name, key=run.dag_run_id, params=run.model_dump()))
    return reply.parse(_State).model_dump()


async def get(airflow: Workflows, run: Run, context: Context) -> dict[str, Any]:
    found = (await context.http.request("GET", _url(airflow, run), auth=airflow.auth)).parse(_State)
    if found.state in ("success", "failed"):
        key, summary = f"{run.dag_id}/{run.dag_run_id}"[-400:], f"A run of the workflow {run.dag_id} failed."
        context.report(Finding(kind="workflow_failed", key=key, summary=summary, resolved=found.state == "success"))
    elif run.wait:
        raise NotYet(f"the run is {found.state}", _FOLLOW_SECONDS)
    return found.model_dump()


def _url(airflow: Workflows, run: Run) -> str:
    return airflow.url.at(airflow.path + "/{run_id}", dag_id=run.dag_id, run_id=run.dag_run_id)
