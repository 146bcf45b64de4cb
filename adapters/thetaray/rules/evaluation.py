"""Asking the rules about a payment. It is not safe to repeat: a rule that counts payments would count it twice."""

from functools import partial
from typing import Any

from adapters.thetaray.layout import Cell, as_text
from adapters.thetaray.logins import Gateway
from adapters.thetaray.manifest import EVALUATE
from adapters.thetaray.rules.messages import REPLIES, Evaluation, Risk
from adapters.thetaray.settings import Rules
from hub.domain import Transaction
from hub.sdk import Answer, Context, Dossier, Stored

_CLEAN = "no match"
_SIDES = {"outbound": "debtor", "inbound": "creditor"}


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
    sides = [_SIDES[leg.direction] for leg in dossier.legs(stored.record)] if len(rows) > 1 else [None]
    results = []
    for number, (row, side) in enumerate(zip(rows, sides, strict=True), 1):
        results.append(result := await context.step(EVALUATE, partial(ask, row), key=str(number)))
        if result != _CLEAN:  # at once, so that it holds the payment whatever becomes of the other leg
            about = {"transaction": stored.record.source_id, "leg": as_text(row[rules.key or ""]), "side": side}
            context.submit(
                REPLIES, {**about, "at": context.created_at, "risks": result if isinstance(result, list) else []}
            )
    if all(result == _CLEAN for result in results):
        return Answer(hit=False)
    risks = [Risk.model_validate(risk) for result in results if isinstance(result, list) for risk in result]
    score = max((risk.score for risk in risks if risk.score is not None), default=None)
    return Answer(True, score, tuple(dict.fromkeys(risk.name for risk in risks)))
