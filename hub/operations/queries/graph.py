"""Where the money went: an alert's accounts as nodes, and its payments as edges."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

from pydantic import BaseModel, Field

from hub.domain import Account, Alert, Money, Network, Party, Subject, Transaction, normalise_account_number
from hub.domain.identity import record_id
from hub.records.dossiers import load_dossier
from hub.records.keys import number_key
from hub.records.loading import ids_naming, load
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.tables.records import record_keys

_WIDEST = 8


class Node(BaseModel):
    id: str
    account_number: str | None
    name: str | None
    bank: str | None = None
    account_id: str | None = Field(default=None, description="The hub id, if it is one of the institution's accounts.")
    subject: bool = Field(default=False, description="Whether it is a primary subject of the alert asked for.")
    victim: bool = False
    score: float | None = Field(default=None, description="How likely its source thinks it is a mule's.")
    generation: int | None = Field(default=None, description="How many payments it lies from the victim.")


class Edge(BaseModel):
    id: str = Field(description="The payment's `source_id`.")
    debtor: str = Field(description="A node's `id`.")
    creditor: str
    amount: Money
    occurred_at: datetime
    transaction_id: str | None = Field(description="The hub id, if it is one of the institution's payments.")


class Graph(BaseModel):
    alert_id: str = Field(description="The alert that is drawn: the widest one that the one asked for is part of.")
    nodes: list[Node]
    edges: list[Edge]


def read_graph(unit: Unit, asked: Stored[Alert]) -> Graph:
    drawn = _widest(unit, asked)
    dossier, _ = load_dossier(unit, asked.institution, [drawn])
    own = {held.record.source_id: held for held in dossier.payments_of(drawn.record)}
    network = drawn.record.network or Network(transactions=tuple(held.record for held in own.values()))
    drawing = _Drawing({source_id: held.record for source_id, held in dossier.accounts.items()})
    for account in network.accounts:
        drawing.add_account(account)
    edges = [drawing.edge(payment, own.get(payment.source_id)) for payment in network.transactions]
    for subject in asked.record.subjects:
        if subject.account_number or subject.account_id:
            node = drawing.node(subject, "")
            node.subject |= subject.role == "primary"
            node.victim |= subject.role == "victim"
            node.bank = node.bank or subject.bank
    _link_own_accounts(unit, asked.institution, drawing.nodes.values())
    return Graph(alert_id=drawn.id, nodes=list(drawing.nodes.values()), edges=edges)


def _widest(unit: Unit, alert: Stored[Alert]) -> Stored[Alert]:
    """`part_of` comes from outside, and may name nothing yet, or go round in a circle."""
    drawn = alert
    for _ in range(_WIDEST):
        if not alert.record.part_of:
            break
        wider_id = record_id(alert.institution, alert.source, "alert", alert.record.part_of)
        if not (wider := load(unit, Alert, [wider_id]).get(wider_id)):
            break
        alert, drawn = wider, wider if wider.record.network else drawn
    return drawn


class _Drawing:
    def __init__(self, own_accounts: dict[str, Account]) -> None:
        self._own_accounts = own_accounts
        self.nodes: dict[str, Node] = {}

    def node(self, who: Party | Subject, unknown: str) -> Node:
        """Parties are one node by their account and never by their name, so one with no account stands alone."""
        account = self._own_accounts.get(who.account_id or "")
        number = who.account_number or (account.account_number if account else None)
        key = normalise_account_number(number or "") or (f"account:{who.account_id}" if who.account_id else unknown)
        node = self.nodes.setdefault(key, Node(id=key, account_number=number, name=None))
        node.name = node.name or who.name
        return node

    def add_account(self, account: Account) -> None:
        node = self.node(Party(account_number=account.source_id, name=account.name), account.source_id)
        score, generation = account.extra.get("mule_score"), account.extra.get("generation")
        node.bank, node.victim = account.bic or account.bank_code, account.extra.get("victim") is True
        node.score = float(score) if isinstance(score, int | float | Decimal) and 0 <= score <= 1 else None
        node.generation = generation if isinstance(generation, int) else None

    def edge(self, payment: Transaction, own: Stored[Transaction] | None) -> Edge:
        return Edge(
            id=payment.source_id,
            debtor=self.node(payment.debtor, f"debtor:{payment.source_id}").id,
            creditor=self.node(payment.creditor, f"creditor:{payment.source_id}").id,
            amount=payment.amount,
            occurred_at=payment.occurred_at,
            transaction_id=own.id if own else None,
        )


def _link_own_accounts(unit: Unit, institution: str, nodes: Iterable[Node]) -> None:
    by_key = {number_key(node.account_number): node for node in nodes if node.account_number}
    for hub_id, key in unit.db.execute(ids_naming(institution, "account", by_key).add_columns(record_keys.c.key)):
        by_key[key].account_id = hub_id
