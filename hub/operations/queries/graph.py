"""Where the money went: an alert's accounts as nodes, and its payments as edges."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from pydantic import BaseModel, Field

from hub.domain import Account, Alert, Money, Party, Subject, Transaction, normalise_account_number
from hub.domain.identity import CORE_SOURCE, record_id
from hub.records.loading import load
from hub.records.resolver import Identity, Resolver
from hub.runtime.unit import Unit
from hub.sdk import Stored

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
    resolver = Resolver(unit, asked.institution, [drawn, asked])
    own = [payment.stored for payment in resolver.resolve(drawn).payments if payment.stored]
    drawing = _Drawing()
    if network := drawn.record.network:
        for account in network.accounts:
            drawing.add_account(account)
        known = {held.record.source_id: held.id for held in own}
        edges = [drawing.edge(payment, known.get(payment.source_id)) for payment in network.transactions]
        _link_own_accounts(unit, resolver, drawing.nodes.values())
    else:
        edges = [drawing.edge(held.record, held.id, resolver.resolve(held).named) for held in own]
    for subject, identity in zip(asked.record.subjects, resolver.resolve(asked).named, strict=True):
        if subject.account_number or subject.account_id:
            node = drawing.node(subject, "", identity)
            node.subject |= subject.role == "primary"
            node.victim |= subject.role == "victim"
            node.bank = node.bank or subject.bank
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
    def __init__(self) -> None:
        self.nodes: dict[str, Node] = {}

    def node(self, who: Party | Subject, unknown: str, identity: Identity | None = None) -> Node:
        """Parties are one node by their account and never by their name, so one with no account stands alone."""
        own = identity.account.stored if identity and identity.account else None
        number = who.account_number or (own.record.account_number if own else None)
        key = normalise_account_number((own and own.record.account_number) or number or "")
        if identity and identity.number in self.nodes and key not in self.nodes:  # as a network names it
            key = identity.number or ""
        key = key or (f"account:{who.account_id}" if who.account_id else unknown)
        node = self.nodes.setdefault(key, Node(id=key, account_number=number, name=None))
        node.name, node.account_id = node.name or who.name, node.account_id or (own.id if own else None)
        return node

    def add_account(self, account: Account) -> None:
        node = self.node(Party(account_number=account.source_id, name=account.name), account.source_id)
        score, generation = account.extra.get("mule_score"), account.extra.get("generation")
        node.bank, node.victim = account.bic or account.bank_code, account.extra.get("victim") is True
        node.score = float(score) if isinstance(score, int | float | Decimal) and 0 <= score <= 1 else None
        node.generation = generation if isinstance(generation, int) else None

    def edge(self, payment: Transaction, hub_id: str | None, parties: Sequence[Identity | None] = (None, None)) -> Edge:
        return Edge(
            id=payment.source_id,
            debtor=self.node(payment.debtor, f"debtor:{payment.source_id}", parties[0]).id,
            creditor=self.node(payment.creditor, f"creditor:{payment.source_id}", parties[1]).id,
            amount=payment.amount,
            occurred_at=payment.occurred_at,
            transaction_id=hub_id,
        )


def _link_own_accounts(unit: Unit, resolver: Resolver, nodes: Iterable[Node]) -> None:
    numbered = [node for node in nodes if node.account_number]
    subjects = [Subject(account_number=node.account_number, bank=node.bank) for node in numbered]
    for node, identity in zip(numbered, resolver.in_source(unit, CORE_SOURCE, subjects), strict=True):
        node.account_id = identity.account.id if identity.account else None
