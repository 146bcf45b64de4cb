"""Screening payments and customers against lists, and the several ways in which a match and its decision come back."""

from collections.abc import Iterator
from functools import partial

from adapters.thetaray import manifest
from adapters.thetaray.screening import commands, decisions, matches, rescreens
from adapters.thetaray.screening.checking import Checker
from adapters.thetaray.settings import Screening
from hub.sdk import BatchSink, Capability, Channel, Command, Feed, Probe, Screener, Site

_BULK_WAIT_SECONDS = 2


def capabilities(screening: Screening, site: Site) -> Iterator[Capability]:
    checker, events = Checker(screening), ("actor.created", "actor.updated")
    yield Probe("screening", screening.probe)
    yield Screener("screening", transaction=checker.transaction, actor=checker.actor, reads=checker.reads, default=True)
    yield BatchSink("bulk_screening", checker.bulk, events, screening.bulk_size, _BULK_WAIT_SECONDS)
    yield Feed(decisions.STATUSES, partial(decisions.poll, screening))
    yield Channel(matches.REPLIES, matches.read_reply, pushed=False)
    yield Channel(decisions.STATUSES, partial(decisions.read_decision, site), pushed=False)
    yield Channel("screening_decisions", partial(decisions.read_decision, site))
    yield Channel("screening_matches", matches.read_externalised)
    yield Channel("rescreen_results", partial(rescreens.read_rescreen, screening, site))
    if screening.customer_ids == "thetaray":
        yield Channel(rescreens.CUSTOMERS, rescreens.read_identified, pushed=False)
        identify = partial(rescreens.identify_customer, screening)
        yield Command(manifest.IDENTIFY_CUSTOMER, rescreens.Unidentified, identify, admin_only=True)
    yield Command(manifest.GET_CUSTOMER, commands.Customer, partial(commands.get_customer, screening))
    yield Command(manifest.PRIVATE_LIST_STATUS, commands.ListTask, partial(commands.list_status, screening))
    for_admins = partial(Command, admin_only=True)
    yield for_admins(manifest.CHECK_RESCREEN, rescreens.Unnumbered, rescreens.check_rescreen)
    yield for_admins(manifest.DELETE_CUSTOMER, commands.Customer, partial(commands.delete_customer, screening))
    yield for_admins(manifest.SCREEN_PROFILES, commands.Profiles, partial(commands.screen_profiles, screening))
    yield for_admins(manifest.UPLOAD_PRIVATE_LIST, commands.PrivateList, partial(commands.upload_list, screening))
