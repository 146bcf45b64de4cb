"""Stored records as an adapter sees them, with the records that they refer to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, Generic, Literal, TypeVar

from hub.domain import Account, Actor, Agent, Alert, Party, Record, Subject, Transaction, normalise_account_number
from hub.domain.identity import SECOND_LEG
from hub.sdk.settings import Site

R_co = TypeVar("R_co", bound=Record, covariant=True)

_DIRECTIONS: tuple[Literal["inbound", "outbound"], ...] = ("outbound", "inbound")


@dataclass(frozen=True)
class Stored(Generic[R_co]):
    id: str
    """The hub's id, a UUID."""
    institution: str
    source: str
    version: int
    received_at: datetime
    record: R_co
    external_id: str | None = None
    """Its id at this connection's vendor, if it was linked."""
    sent_version: int | None = None
    """The version that this connection's vendor has, if it was linked. Lower than `version` means out of date."""
    changed_at: datetime | None = field(default=None, compare=False)
    """When the hub stored this version. None stands for `received_at`, which is when the first one came."""


@dataclass(frozen=True)
class Leg:
    """A payment seen from one of the institution's accounts. An on-us payment has two."""

    direction: Literal["inbound", "outbound"]
    own: Party
    other: Party
    own_agent: Agent | None
    other_agent: Agent | None
    account: Stored[Account] | None
    actor: Stored[Actor] | None
    account_id: str | None
    actor_id: str | None
    """The two ids are given wherever they are known, even if the record itself has not arrived."""
    id: str = ""
    """The payment's `source_id`, with `~inbound` after it for the second leg of an on-us payment."""


@dataclass(frozen=True)
class Dossier:
    """The actors, accounts and payments that some records name, by `source_id`. One not seen yet is absent.

    The hub has resolved every reference before an adapter sees it. Each id here is unique across the institution's
    sources, and a party that named one of its accounts by number has that account's id filled in.
    """

    site: Site
    """The connection, with the institution that owns these records."""
    actors: Mapping[str, Stored[Actor]] = field(default_factory=dict)
    accounts: Mapping[str, Stored[Account]] = field(default_factory=dict)
    transactions: Mapping[str, Stored[Transaction]] = field(default_factory=dict)
    _numbers: Mapping[str, str] | None = field(default=None, compare=False, repr=False, kw_only=True)
    """The account that the hub found for each number. A dossier that is made by hand goes by its accounts' numbers."""

    def account_of(self, who: Subject | Party) -> Stored[Account] | None:
        """By id, or else by number. A number that two accounts share names neither."""
        if who.account_id:
            return self.accounts.get(who.account_id)
        if not who.account_number:
            return None
        return self.accounts.get(self._by_number.get(normalise_account_number(who.account_number), ""))

    def actor_id_of(self, who: Subject | Party) -> str | None:
        """The actor that is named, or else the owner of the account that is."""
        if who.actor_id:
            return who.actor_id
        account = self.account_of(who)
        return account.record.owner_id if account else None

    def actor_of(self, who: Subject | Party) -> Stored[Actor] | None:
        return self.actors.get(self.actor_id_of(who) or "")

    def subject_of(self, alert: Alert) -> Subject | None:
        """The alert's primary subject with all that is known of it.

        An alert that names only payments is about the institution's side of them, if that is one account or customer.
        """
        subject = alert.primary_subject or self._only_own_side(alert)
        if subject is None:
            return None
        account, actor = self.account_of(subject), self.actor_of(subject)
        known = {
            "actor_id": self.actor_id_of(subject),
            "account_id": account and account.record.source_id,
            "account_number": subject.account_number or (account and account.record.account_number),
            "name": (actor and actor.record.full_name) or subject.name,
        }
        return subject.model_copy(update={name: value for name, value in known.items() if value})

    def payments_of(self, alert: Alert) -> list[Stored[Transaction]]:
        return [self.transactions[source_id] for source_id in alert.transactions if source_id in self.transactions]

    def legs(self, payment: Transaction) -> list[Leg]:
        """The institution's sides of a payment, the outbound one first. Empty where nothing shows a side as its own."""
        if (known := self._legs.get(id(payment))) is None:
            known = self._legs[id(payment)] = payment, self._legs_of(payment)
        return list(known[1])

    def _for_connection(self, site: Site, linked: Callable[[Stored[Any]], Stored[Any]]) -> "Dossier":
        """The same records with one vendor's links. What has been worked out from their content is shared."""
        actors, accounts, transactions = (
            {key: linked(held) for key, held in some.items()}
            for some in (self.actors, self.accounts, self.transactions)
        )
        dossier = Dossier(site, actors, accounts, transactions, _numbers=self._numbers)
        vars(dossier)["_passages"] = self._passages
        return dossier

    def _legs_of(self, payment: Transaction) -> list[Leg]:
        debtor = (payment.debtor, payment.agent("debtor_agent"))
        creditor = (payment.creditor, payment.agent("creditor_agent"))
        legs: list[Leg] = []
        for direction, (own, own_agent), (other, other_agent) in zip(
            _DIRECTIONS, (debtor, creditor), (creditor, debtor), strict=True
        ):
            account, actor_id = self.account_of(own), self.actor_id_of(own)
            account_id = account.record.source_id if account else own.account_id
            is_known = account_id or actor_id or self._is_own(own_agent)
            if payment.direction in (direction, "internal") if payment.direction else is_known:
                parties = own, other, own_agent, other_agent, account, self.actors.get(actor_id or "")
                legs.append(Leg(direction, *parties, account_id, actor_id, payment.source_id + SECOND_LEG * len(legs)))
        return legs

    @cached_property
    def _legs(self) -> dict[int, tuple[Transaction, list[Leg]]]:
        """Kept like `_passages`."""
        return {}

    @cached_property
    def _passages(self) -> dict[int, tuple[object, list[Any]]]:
        """By the `id` of a record, which is kept beside them so that no other can get it."""
        return {}

    @cached_property
    def _by_number(self) -> Mapping[str, str]:
        if self._numbers is not None:
            return self._numbers
        found: dict[str, str] = {}
        for source_id, held in self.accounts.items():
            for number in set(map(normalise_account_number, held.record.numbers)):
                found[number] = "" if number in found else source_id
        return found

    def _only_own_side(self, alert: Alert) -> Subject | None:
        """Payments may name one account by its id, or by its number written in several ways."""
        sides: dict[tuple[str | None, ...], Subject] = {}
        for leg in (leg for payment in self.payments_of(alert) for leg in self.legs(payment.record)):
            number = leg.own.account_number
            key = (leg.actor_id, leg.account_id, None if leg.account_id else normalise_account_number(number or ""))
            sides.setdefault(key, Subject(account_id=leg.account_id, actor_id=leg.actor_id, account_number=number))
        if len(sides) == 1:
            return next((side for key, side in sides.items() if any(key)), None)
        actors = {side.actor_id for side in sides.values()}
        return Subject(actor_id=actors.pop()) if len(actors) == 1 and None not in actors else None

    def _is_own(self, agent: Agent | None) -> bool:
        return agent is not None and (self.site.is_own_bank(agent.bic) or self.site.is_own_bank(agent.bank_code))
