"""Who pays whom in an entry, which is seen from one account and often lacks the other party."""

from adapters.iso20022.node import Node, child, text, texts
from adapters.iso20022.parties import Chain, account_number, chain, party, turned_round, unread_parties
from hub.domain import normalise_account_number


def sides(details: list[Node], account: Node, is_credit: bool, goes_back: bool, warnings: list[str]) -> Chain:
    """The parties as the money flows, with the statement's account, owner and bank on their side.

    Whoever has no canonical role, as the parties of several details have not, is text on the other side.
    """
    own, other = ("Cdtr", "Dbtr") if is_credit else ("Dbtr", "Cdtr")
    named: Node = {}
    if len(details) == 1:
        parties, agents = child(details[0], "RltdPties"), child(details[0], "RltdAgts")
        named, further = {**parties, **agents}, unread_parties(parties) + unread_parties(agents)
    else:
        further = [", ".join(texts(one, "RltdPties", "RltdAgts", "RmtInf", "AddtlTxInf")) for one in details]
    if goes_back and _keeps_first_roles(named, account, own, other):
        named = turned_round(named)
    elif not goes_back and _is_on_wrong_side(named, account, own, other):
        warnings.append("the entry names the statement's account on the other side, so its parties are exchanged")
        named = turned_round(named)
    holder = child(named, f"{own}/Pty", own)
    named[own] = [holder if "Nm" in holder else child(account, "Ownr") | holder]
    if "Id" in account:
        stated = child(named, f"{own}Acct")  # it may be a virtual account that leads to the statement's
        alias = account_number(stated) if stated and not _same_account(stated, account) else None
        named[f"{own}Acct"] = [account | {"Prxy": [{"Id": [alias]}]} if alias else account]
    if "Svcr" in account:
        named.setdefault(f"{own}Agt", account["Svcr"])
    found = chain(named)
    owner = text(account, "Ownr/Nm")
    if "Nm" in holder and owner and owner.casefold() != _name(named, own):
        found = _with_lines(found, not is_credit, [owner])
    return _with_lines(found, is_credit, further) if any(further) else found


def _with_lines(found: Chain, of_debtor: bool, lines: list[str]) -> Chain:
    held = found.debtor if of_debtor else found.creditor
    fuller = held.model_copy(update={"other_lines": (*held.other_lines, *filter(None, lines))})
    return found._replace(debtor=fuller) if of_debtor else found._replace(creditor=fuller)


def _keeps_first_roles(named: Node, account: Node, own: str, other: str) -> bool:
    """Most banks leave the parties of an undone payment in their first roles; some turn them round."""
    if _same_account(child(named, f"{own}Acct"), account):
        return False
    if _same_account(child(named, f"{other}Acct"), account):
        return True
    owner = (text(account, "Ownr/Nm") or "").casefold()
    if owner and (_name(named, own) == owner) != (_name(named, other) == owner):
        return _name(named, other) == owner
    if f"{other}Acct" in named and f"{own}Acct" not in named:
        return False
    return party(named, own) is not None


def _is_on_wrong_side(named: Node, account: Node, own: str, other: str) -> bool:
    """As in a return that only a code of the bank's own marks."""
    if not _same_account(child(named, f"{other}Acct"), account) or _same_account(child(named, f"{own}Acct"), account):
        return False
    holders = ("", _name(named, other), (text(account, "Ownr/Nm") or "").casefold())
    return f"{own}Acct" in named or _name(named, own) not in holders


def _name(named: Node, side: str) -> str:
    return (text(named, f"{side}/Pty/Nm", f"{side}/Nm") or "").casefold()


def _same_account(one: Node, other: Node) -> bool:
    first = account_number(one)
    second = first and account_number(other)
    return bool(first and second and normalise_account_number(first) == normalise_account_number(second))
