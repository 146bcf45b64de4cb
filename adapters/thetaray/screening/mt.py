"""A payment in the older form, which has the fixed places of an MT103."""

from typing import Any

from adapters.thetaray.screening.fields import PaymentExtra, extra_of, in_words, name_of, whole_name, with_the_rest
from adapters.thetaray.settings import Screening
from adapters.thetaray.wire import present
from hub.domain import Agent, AgentRole, Party, Transaction
from hub.sdk import Dossier

_NARRATIVE = "senderToReceiverInformation"
_BANKS: dict[str, AgentRole] = {
    "originatorBank": "debtor_agent",
    "senderCorrespondent": "instructing_reimbursement_agent",
    "receiverCorrespondent": "instructed_reimbursement_agent",
    "thirdReimbursementInstitution": "third_reimbursement_agent",
    "intermediaryInstitution": "intermediary_agent",
}


def request(payment: Transaction, dossier: Dossier, screening: Screening) -> dict[str, Any]:
    extra, debtor, creditor = extra_of(payment, PaymentExtra), payment.debtor, payment.creditor
    banks = {key: bank for key, role in _BANKS.items() if (bank := payment.agent(role)) and (bank.name or bank.bic)}
    sender, receiver = payment.agent("instructing_agent"), payment.agent("instructed_agent")
    unplaced: list[Party | Agent | None] = [agent for agent in payment.agents if agent not in banks.values()]
    unplaced += [payment.ultimate_debtor, payment.ultimate_creditor, payment.initiating_party]
    lines = [payment.instructions, *debtor.other_lines, *creditor.other_lines, *extra.narratives.values()]
    value_date = payment.value_date or payment.occurred_at.astimezone(dossier.site.timezone).date()
    generic = {
        "senderBIC": sender and sender.bic,
        "receiverBIC": receiver and receiver.bic,
        "senderReference": payment.references and payment.references.instruction_id,
        "interbankValueDate": value_date.isoformat(),
        "interbankCurrency": payment.amount.currency,
        "interbankSettlementAmount": f"{payment.amount.value:f}",
    }
    words = [*lines, *(in_words(who) for who in unplaced if who)]
    body = present(
        {
            "generic": present(generic),
            "originator": present(_party(debtor, "debtor", dossier) | {"bic": debtor.bic or debtor.account_number}),
            **{key: _bank(bank) for key, bank in banks.items()},
            "beneficiary": present(_party(creditor, "creditor", dossier) | {"accountNumber": creditor.account_number}),
            "transactionReference": payment.remittance,
            _NARRATIVE: "\n".join(filter(None, words)),
            "UniqueEndToEndTransactionReference": payment.uetr,
            "transactionData": extra.forensicData,
            "profile": extra.profile or screening.profile,
        }
    )
    narrative = with_the_rest(body.get(_NARRATIVE), payment, dossier, screened_parts(body))
    return body | present({_NARRATIVE: narrative})


def screened_parts(body: dict[str, Any]) -> list[Any]:
    entities = [body.get(key, {}) for key in ("originator", "beneficiary", *_BANKS)]
    return [body.get(_NARRATIVE), body.get("transactionReference"), entities]


def _party(party: Party, role: str, dossier: Dossier) -> dict[str, Any]:
    return {
        "name": whole_name(name_of(party, dossier) or party.bic, f"{role}.name"),
        "address": str(party.address or ""),
        "country": party.country or (party.address and party.address.country),
        "dateOfBirth": party.birth_date and party.birth_date.isoformat(),
    }


def _bank(bank: Agent) -> dict[str, Any]:
    """The name is mandatory, and an MT message mostly names a bank by its BIC alone."""
    name, country = whole_name(bank.name or bank.bic, f"{bank.role}.name"), bank.address and bank.address.country
    return present({"name": name, "bic": bank.bic, "address": str(bank.address or ""), "country": country})
