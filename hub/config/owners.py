"""Which institution an account belongs to. A wrong answer shows a customer to a competitor, so doubt means none."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from hub.config.institutions import Institution
from hub.domain import normalise_account_number
from hub.domain.codes import bank_codes_in, bank_key, bank_keys_covering


class Owners:
    def __init__(self, institutions: Mapping[str, Institution]) -> None:
        self._by_code: defaultdict[str, set[str]] = defaultdict(set)
        self._by_letters: defaultdict[str, set[str]] = defaultdict(set)
        """By the first six characters of a BIC: the bank's four letters, and its country."""
        self._countries = {name: {bic[4:6] for bic in each.bics} for name, each in institutions.items()}
        for name, institution in institutions.items():
            for code in (*institution.bics, *institution.bank_codes):
                self._by_code[bank_key(code)].add(name)
            for bic in institution.bics:
                self._by_letters[bic[:6]].add(name)

    def contested(self) -> Iterator[str]:
        """A configuration problem for each code that several institutions claim."""
        for code, names in self._by_code.items():
            first, *others = sorted(names)
            for other in others:
                yield f"institutions.{other}: the BIC or bank code {code} is also {first}'s"

    def of(self, bank: str | None, account_number: str | None) -> str | None:
        """None where neither names an institution, and where the two disagree."""
        by_bank = self._of_bank(bank)
        by_iban = self._of_iban(normalise_account_number(account_number or ""))
        found = by_bank & by_iban if by_bank and by_iban else by_bank or by_iban
        return min(found) if len(found) == 1 else None

    def _of_bank(self, code: str | None) -> set[str]:
        """An institution that lists one branch's BIC takes that branch from the one that lists the head office's."""
        return next((self._by_code[key] for key in bank_keys_covering(code) if key in self._by_code), set())

    def _of_iban(self, number: str) -> set[str]:
        country, codes = number[:2], bank_codes_in(number)
        for code in codes:
            claimants = self._by_code.get(code, set())
            if not code.isalpha():  # countries number their banks alike
                claimants = {name for name in claimants if country in (self._countries[name] or {country})}
            if claimants:
                return claimants
        return self._by_letters.get(codes[-1] + country, set()) if codes else set()
