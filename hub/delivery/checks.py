"""Asking a screener about a payment or an actor, and noting what it has left unread."""

from dataclasses import replace
from typing import Any

from hub.decisions.content import passed_over
from hub.delivery.context import JobContext
from hub.delivery.job import Job, Success
from hub.delivery.services import service_of, success_of
from hub.domain import Transaction
from hub.records.vendor_ids import for_round
from hub.sdk import Dossier, NotSent, Refused, Screener
from hub.sdk.content import passages_of
from hub.sdk.coverage import acts_as_scorer, unread_by
from hub.store.bulk import storable


async def send_check(job: Job, context: JobContext) -> Success:
    screener, held = service_of(job, context, Screener), job.subject
    assert held is not None
    ask: Any = screener.transaction if isinstance(held.record, Transaction) else screener.actor
    if ask is None:
        raise Refused(f"{screener.name} no longer screens this type of record")
    view = await context.own_view()
    shown: Any = view.record(held)
    dossier = await context.dossier([shown])
    is_renamed = bool(job.data) and isinstance(held.record, Transaction)
    if is_renamed:
        source_id = for_round(held.source, held.record.source_id, job.data["round"])
        only = {"direction": job.data["leg"]} if job.data.get("leg") else {}  # a scorer has had the other leg
        shown = replace(shown, record=shown.record.model_copy(update={"source_id": source_id, **only}))
        dossier = replace(dossier, transactions={source_id: shown})
    sent = [] if screener.reads or screener.scores_only else context.keep_requests()
    context.keeps_links = not is_renamed  # the vendor's first copy is still out of date
    answer = await ask(shown, dossier, context)
    if isinstance(answer, NotSent):  # with no result, a policy counts it as missing
        return success_of(job, context, answer)
    unread = only_leg = None
    if not await _is_scorer(screener, (shown.record, dossier), sent, context):
        whole: Any = view.before_masking(held) or (shown.record, dossier)
        to_read = [*passages_of(*whole), *passed_over(view.resolver, held)]
        passages = unread_by(screener, to_read, (shown.record, dossier), sent, answer.read)
        unread = {each.field: each.is_needed for each in sorted(passages, key=lambda each: each.is_needed)}
    elif isinstance(shown.record, Transaction) and not shown.record.direction:
        legs = dossier.legs(shown.record)
        only_leg = legs[0].direction if len(legs) == 1 else None
    said = {"hit": answer.hit, "score": answer.score, "reasons": [storable(reason) for reason in answer.reasons]}
    return Success(result={**said, "unread": unread, "only_leg": only_leg})


async def _is_scorer(screener: Screener, shown: tuple[Any, Dossier], sent: list[str], context: JobContext) -> bool:
    """One that does not say is known by its requests. Once it has sent a name, it is never taken for a scorer."""
    if screener.reads or screener.scores_only:
        return screener.scores_only
    # Two keys that are only ever set, so that checks which run together cannot undo each other's word.
    keys = {True: f"hub/is scorer/{screener.name}", False: f"hub/sends names/{screener.name}"}
    if await context.recall(keys[False]):
        return False
    if (is_so_now := acts_as_scorer(shown, sent)) is None:
        return bool(await context.recall(keys[True]))
    if not await context.recall(keys[is_so_now]):
        context.remember(keys[is_so_now], True)
    return is_so_now
