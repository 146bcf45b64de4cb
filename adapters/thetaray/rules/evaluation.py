"""Asking the rules about a payment. It is not safe to repeat: a rule that counts payments would count it twice."""

from functools import partial
from typing import Any

from adapters.thetaray.layout import Cell
from adapters.thetaray.logins import Gateway
from adapters.thetaray.manifest import EVALUATE
from adapters.thetaray.rules.messages import REPLIES, Evaluation, Risk
from adapters.thetaray.settings import Rules
from hub.domain import Transaction
from hub.sdk import Answer, Context, Dossier, Stored

_CLEAN = "no match"


async def evaluate(
    gateway: Gateway, rules: Rules, stored: Stored[Transaction], dossier: Dossier, context: Context
) -> Answer:
    """An operator who settles a lost reply supplies `no match`; anything else holds the payment."""

    async def ask(row: dict[str, Cell]) -> str | list[Any]:
        url = gateway.url.at("/evaluate/v1/{solution}/{flow}", solution=gateway.solution, flow=rules.flow)
        reply = await context.http.request("POST", url, auth=gateway, json=row)
        evaluation = reply.parse(Evaluation)
        return [risk.model_dump(mode="json") for risk in evaluation.risks] if evaluation.hit else _CLEAN

    rows = rules.rows(stored.record, dossier)
    results = [await context.step(EVALUATE, partial(ask, row), key=str(leg)) for leg, row in enumerate(rows, 1)]
    if all(result == _CLEAN for result in results):
        return Answer(hit=False)
    found = [risk for result in results if isinstance(result, list) for risk in result]
    context.submit(REPLIES, {"transaction": stored.record.source_id, "at": context.created_at, "risks": found})
    risks = [Risk.model_validate(risk) for risk in found]
    score = max((risk.score for risk in risks if risk.score is not None), default=None)
    return Answer(True, score, tuple(dict.fromkeys(risk.name for risk in risks)))
