"""An alert as an observation, and the case that holds some."""

from collections.abc import Iterable, Sequence

from adapters.lucinity.calls import filled
from adapters.lucinity.counterparties import described
from adapters.lucinity.extras import Object, ObservationExtra, extra_fields
from adapters.lucinity.ids import leg_ids
from adapters.lucinity.side_records import SideRecords
from hub.domain import Alert, Match, Record, Subject, Transaction
from hub.sdk import CaseFile, Dossier, Refused, Stored

_MOST_CASE_ACTORS = 1000
_MOST_LEFT_OUT = 10


def own_fields(stored: Stored[Alert], sides: SideRecords) -> Object:
    """A misspelt one must not keep an alert from its analyst."""
    try:
        return extra_fields(stored.record, ObservationExtra)
    except Refused as error:
        sides.note(stored, str(error))
        return {}


def observation(
    observation_id: str, stored: Stored[Alert], dossier: Dossier, sides: SideRecords, records: Sequence[Stored[Record]]
) -> Object:
    """`records` are those that go with the alert."""
    alert, extra = stored.record, own_fields(stored, sides)
    codes = [reason.code for reason in alert.reasons if reason.code]
    raised_at = alert.raised_at or stored.received_at
    took_place = max((payment.record.occurred_at for payment in dossier.payments_of(alert)), default=raised_at)
    fields = {
        "id": observation_id,
        "type": "ALERT_AML",
        "behaviorId": codes[0] if codes else alert.kind,
        "behaviorName": alert.title or alert.kind.replace("_", " ").capitalize(),
        "behaviorDescription": "\n".join(reason.text for reason in alert.reasons),
        "rule": codes,
        "score": alert.score,
        "date": int(took_place.timestamp()),
        "detectionDate": raised_at,
        "dataSource": stored.source,
        "references": [{"id": alert.source_id, "systemName": stored.source}],
        **extra,
        "customData": extra.get("customData", {}) | _for_the_analyst(stored, dossier, sides, records),
    }
    return filled(fields)


def case(
    file: CaseFile,
    observation_ids: Sequence[str],
    actor_ids: Sequence[str],
    left_out: Sequence[str],
    focal_type: str | None,
) -> Object:
    """`actor_ids` starts with the subject. Those past Lucinity's limit are still on their observations."""
    focal, *connected = actor_ids
    room = _MOST_CASE_ACTORS - 1
    metadata = {
        "hub_case_id": file.case.id,
        "hub_url": file.url,
        "follows_case_id": file.follows,
        "kind": file.case.record.kind,
        "title": file.case.record.title,
        "description": file.case.record.description,
        "actors_only_on_observations": str(len(connected) - room) if len(connected) > room else None,
        "left_out": _first_of(left_out),
    }
    actors = [{"id": focal, "type": focal_type}] if focal_type else []
    return filled(
        {
            "focal_actor_id": focal,
            "actors": actors + [{"id": actor_id, "type": "CONNECTION"} for actor_id in connected[:room]],
            "observation_ids": list(observation_ids),
            "metadata": filled(metadata),
        }
    )


def _first_of(notes: Sequence[str]) -> str:
    more = len(notes) - _MOST_LEFT_OUT
    return "; ".join([*notes[:_MOST_LEFT_OUT], *([f"and {more} more"] if more > 0 else [])])


def _for_the_analyst(
    stored: Stored[Alert], dossier: Dossier, sides: SideRecords, records: Sequence[Stored[Record]]
) -> Object:
    """All that an observation has no field for, as the flat text that `customData` holds."""
    alert = stored.record
    sent = {
        payment.record.source_id: leg_ids(payment.record.source_id, len(dossier.legs(payment.record)))
        for payment in dossier.payments_of(alert)
        if sides.has(payment)
    }
    unsent = [each.record for each in dossier.payments_of(alert) if not sent.get(each.record.source_id)]
    network = alert.network
    return filled(
        {
            "hubAlertId": stored.id,
            "kind": alert.kind,
            "transactionIds": ", ".join(leg_id for legs in sent.values() for leg_id in legs),
            "otherTransactionIds": ", ".join(each for each in alert.transactions if not sent.get(each)),
            "otherTransactions": "; ".join(_payment(each, dossier) for each in unsent),
            "leftOut": "; ".join(sides.notes([stored, *records])),
            "network": network and f"{len(network.accounts)} accounts, {len(network.transactions)} payments",
            "subjects": "; ".join(map(_subject, alert.subjects)),
            "matches": "; ".join(map(_match, alert.matches)),
            "sourceUrl": alert.url,
        }
    )


def _payment(payment: Transaction, dossier: Dossier) -> str:
    debtor, creditor = (described(party, dossier) or "unknown" for party in (payment.debtor, payment.creditor))
    amount = f"{payment.amount.value:f} {payment.amount.currency}"
    return f"{payment.source_id}: {amount} at {payment.occurred_at.isoformat()} from {debtor} to {creditor}"


def _subject(subject: Subject) -> str:
    known = [subject.name, subject.actor_id, subject.account_id, subject.account_number, subject.bank]
    return f"{subject.role}: {_listed(known)}"


def _match(match: Match) -> str:
    screened = match.screened_value and f"resembles {match.screened_value}"
    return f"{match.list_name}: {_listed([match.entry_name, match.entry_id, match.category, screened])}"


def _listed(parts: Iterable[str | None]) -> str:
    return ", ".join(filter(None, parts))
