"""Whom a case is about, and whether an alert is about the same. Nothing here touches the database."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from hub.domain import Alert, CaseKind, Subject, Transaction
from hub.records.lookup import Ref
from hub.records.resolver import Identity, Resolution
from hub.store.statements import AnyRow
from hub.store.tables.records import SUBJECT_COLUMNS


@dataclass(frozen=True)
class CaseSubject:
    """Hub ids, also of records that have not arrived."""

    actor: str | None = None
    account: str | None = None
    number: str | None = None
    payment: str | None = None
    """Set for a case that is about one payment alone."""

    @classmethod
    def of(cls, row: AnyRow) -> "CaseSubject":
        return cls(*(getattr(row, name) for name in SUBJECT_COLUMNS))

    @classmethod
    def being(cls, who: Identity | None) -> "CaseSubject":
        if who is None:
            return cls()
        return cls(who.actor.id if who.actor else None, who.account.id if who.account else None, who.number_id)

    @property
    def key(self) -> str | None:
        return self.actor or self.account or self.number

    def columns(self) -> dict[str, str | None]:
        return dict(zip(SUBJECT_COLUMNS, (self.actor, self.account, self.number, self.payment), strict=True))


@dataclass(frozen=True)
class AlertSubject:
    """What decides which case an alert belongs in."""

    kind: CaseKind
    who: Identity | None
    is_per_payment: bool
    """Clearing one payment must not release another, so such an alert shares a case only with that payment's."""
    payment: Ref[Transaction] | None

    @classmethod
    def of(cls, alert: Alert, found: Resolution, held_payment: str | None = None) -> "AlertSubject":
        is_per_payment = alert.case_kind == "transaction_screening" or held_payment is not None
        payments = {payment.id: payment for payment in found.payments if held_payment in (None, payment.id)}
        only = next(iter(payments.values())) if is_per_payment and len(payments) == 1 else None
        return cls(alert.case_kind, found.subject, is_per_payment, only)

    @property
    def for_case(self) -> CaseSubject:
        return replace(CaseSubject.being(self.who), payment=self.payment.id if self.payment else None)

    @property
    def search_keys(self) -> dict[str, str]:
        """By column, what the cases that it may join have."""
        columns = (CaseSubject(payment=self.for_case.payment) if self.is_per_payment else self.for_case).columns()
        return {name: key for name, key in columns.items() if key}

    def may_join(self, case: CaseSubject) -> bool:
        """An alert on a joint account goes with the account's first owner."""
        return self._matches(case, [self.who.actor] if self.who and self.who.actor else [])

    def may_stay_in(self, case: CaseSubject) -> bool:
        """It is not wrong in the case of any of the owners."""
        return self._matches(case, self.who.customers if self.who else [])

    def teach(
        self, case: CaseSubject, shown: Subject | None, outdated: Collection[str] = ()
    ) -> tuple[CaseSubject, Subject | None]:
        """The subject of a case that it is in, with what this alert adds. It no longer means the `outdated` ids."""
        who = self.who
        if self.payment:
            case = replace(case, payment=self.payment.id)
        if who is None:
            return case, shown
        known, changes = who.as_subject(), dict[str, Any]()
        is_this_account = who.account is not None and case.account in who.account.aliases
        is_this_number = case.account is None and case.number is not None and case.number == who.number_id
        if case.key is None or is_this_account or is_this_number or (case.account or case.number) in outdated:
            keeps_number = is_this_account and not who.number
            case = replace(case, account=self.for_case.account, number=case.number if keeps_number else who.number_id)
            changes |= {"account_id": known.account_id, "account_number": known.account_number, "bank": known.bank}
            if shown and (is_this_account or is_this_number):  # the same, which need not be spelt anew
                changes |= shown.model_dump(include={"account_number", "bank"}, exclude_none=True)
        actor = next((ref for ref in who.customers if case.actor in ref.aliases), None) if case.actor else who.actor
        if actor:
            case = replace(case, actor=actor.id)
            changes["actor_id"] = actor.source_id
        if name := actor and actor.stored and actor.stored.record.full_name:
            changes["name"] = name
        elif not (shown and shown.name) and (actor is who.actor):
            changes["name"] = known.name
        return case, (shown or Subject()).model_copy(update=changes)

    def _matches(self, case: CaseSubject, actors: Collection[Ref[Any]]) -> bool:
        who = self.who
        if self.is_per_payment or case.payment:
            return self.payment is not None and case.payment in self.payment.aliases
        if who is None:
            return False
        if case.actor and actors:
            return any(case.actor in ref.aliases for ref in actors)
        if case.account and who.account:
            return case.account in who.account.aliases
        return case.number is not None and case.number == who.number_id
