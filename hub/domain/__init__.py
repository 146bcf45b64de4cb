"""The canonical model: pure values and their rules, with no I/O. What this module exports is a stable interface."""

from hub.domain.account import Account, Balance, Holder
from hub.domain.actor import Actor, ActorKind, Address, Associate, Document, RiskAssessment
from hub.domain.alert import Alert, AlertKind, CaseKind, Match, Network, Reason, Subject
from hub.domain.base import Record, describe
from hub.domain.case import Case, Comment
from hub.domain.codes import country_code, country_code3, looks_like_iban, normalise_account_number
from hub.domain.identity import RecordType
from hub.domain.jsontext import dump_json, parse_json
from hub.domain.money import Currency, Money
from hub.domain.transaction import (
    Agent,
    AgentRole,
    Party,
    PaymentStatus,
    References,
    StatusChange,
    Transaction,
    Underlying,
)
from hub.domain.verdict import Outcome, Typology, Verdict

__all__ = [
    "Account", "Actor", "ActorKind", "Address", "Agent", "AgentRole", "Alert", "AlertKind", "Associate", "Balance",
    "Case", "CaseKind", "Comment", "Currency", "Document", "Holder", "Match", "Money", "Network", "Outcome", "Party",
    "PaymentStatus", "Reason", "Record", "RecordType", "References", "RiskAssessment", "StatusChange", "Subject",
    "Transaction", "Typology", "Underlying", "Verdict", "country_code", "country_code3", "describe", "dump_json",
    "looks_like_iban", "normalise_account_number", "parse_json",
]  # fmt: skip
