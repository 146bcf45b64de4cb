"""What a policy leaves unread, found by showing its screeners a record that has something in every field."""

from collections.abc import Iterator
from typing import Any, cast

from hub.config.policies import Policy
from hub.config.routes import Target
from hub.domain.identity import RECORD_CLASSES
from hub.sdk import AdapterError, Dossier, Screener, Site
from hub.sdk.content import passages_of
from hub.sdk.coverage import fields_of, is_within, marked, unread_by, without_numbers


def describe_coverage(policy: Policy, site: Site) -> Iterator[str]:
    kind, readings = RECORD_CLASSES[policy.settings.screens], []
    for name, target in policy.targets.items():
        screener = cast(Screener, target.service)
        if target.shadow or screener.scores_only:
            continue
        if screener.reads is None:
            yield f"{name} does not say what it reads, so each of its requests is checked for the names"
        elif (unread := _unread(target, marked(cast(Any, kind)), Dossier(site))) is None:
            yield f"{name} cannot be sent a {policy.settings.screens} with the fields that its connection drops"
        else:
            readings.append(unread)
            if target.connection.masking:
                yield f"{name} does not read what its connection masks or drops"
    if all(cast(Screener, each.service).scores_only or each.shadow for each in policy.targets.values()):
        yield "it asks only scorers, so no name is compared with a list"
    groups: dict[str, set[str]] = {"held if present": set(), "allowed": set()}
    held, allowed = groups.values()
    for field, is_needed in readings[0].items() if readings else ():
        if is_needed and all(field in each for each in readings):
            is_allowed = any(is_within(field, outer) for outer in policy.settings.allow_unread)
            (allowed if is_allowed else held).add(without_numbers(field))
    every = list(fields_of(kind))
    for label, fields in groups.items():
        if fields:
            yield f"{label}: {', '.join(_in_short(fields, every))}"


def _unread(target: Target, record: Any, dossier: Dossier) -> dict[str, bool] | None:
    """For each field, whether it is needed. The marked record's references are meant to lead nowhere."""
    shown = target.connection.masking.value(record)
    try:
        unread = unread_by(cast(Screener, target.service), passages_of(record, dossier), (shown, dossier), ())
    except (AdapterError, ValueError):
        return None
    return {each.field: each.is_needed for each in unread if each.text}


def _in_short(fields: set[str], every: list[str]) -> list[str]:
    """A party stands for its fields where most of them are meant."""
    short = []
    for outer in dict.fromkeys(field.partition(".")[0] for field in every):
        own = [field for field in every if is_within(field, outer)]
        meant = [field for field in own if field in fields]
        short += [f"{outer}.*"] if len(meant) > max(1, len(own) // 2) else meant
    return short
