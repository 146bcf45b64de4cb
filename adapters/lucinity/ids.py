"""The ids that the hub makes up for Lucinity. Each can be recognised from its text alone when it comes back."""

import uuid

_OBSERVATION_PREFIX = "amlhub-"
_SECOND_LEG = "~inbound"


def observation_id(case_id: str, alert_id: str) -> str:
    """An observation belongs to one case for good, so an alert needs a new one for each case that it is put in."""
    return f"{_OBSERVATION_PREFIX}{uuid.uuid5(uuid.UUID(case_id), alert_id)}"


def sent_by_hub(observation: str) -> bool:
    return observation.startswith(_OBSERVATION_PREFIX)


def leg_ids(payment_id: str, legs: int) -> list[str]:
    """A transaction in Lucinity is on one account. The credit of an on-us payment is a second one."""
    return [payment_id, payment_id + _SECOND_LEG][:legs]


def payment_id(leg_id: str) -> str:
    """A payment of a source that is named `inbound` ends in `~~inbound`, and is no second leg."""
    return leg_id if leg_id.endswith(f"~{_SECOND_LEG}") else leg_id.removesuffix(_SECOND_LEG)
