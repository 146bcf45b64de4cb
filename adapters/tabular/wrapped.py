"""Finding the list of records inside a JSON object, as APIs answer."""

from collections.abc import Iterator
from typing import Any

from adapters.tabular.cells import fold
from adapters.tabular.columns import RECORDS, columns_of
from adapters.tabular.words import names_own_currency
from hub.sdk import UnreadableFile

_MODEL_FIELDS = {name for model in RECORDS.values() for name in model.model_fields} - {"transactions"}
_ABOUT_THE_ANSWER = {"links", "errors", "warnings", "meta", "metadata", "balances", "pagination", "paging", "included"}
_OF_ANY_ANSWER = {"status", "kind", "url", "title", "currency", "accountid"}


def lists_in(value: dict[str, Any], prefix: str = "") -> Iterator[str]:
    """The path of each list of objects that is no field of a record."""
    for name, part in value.items():
        if fold(name) in _ABOUT_THE_ANSWER or (name in _MODEL_FIELDS and not prefix):
            continue
        if isinstance(part, dict):
            yield from lists_in(part, f"{prefix}{name}.")
        elif isinstance(part, list) and part and all(isinstance(item, dict) for item in part):
            yield prefix + name


class SeveralLists(UnreadableFile):
    def __init__(self, paths: list[str]) -> None:
        listed = ", ".join(f'"{path}"' for path in paths[:10])
        super().__init__(
            f"the records are wrapped in an object, under {' or '.join(map(repr, paths[:10]))}: name the lists in a "
            f"--mapping, as records = [{listed}]; a list that it leaves out is not read"
        )
        self.paths = paths


def wrapped_list(value: Any, needs: set[str]) -> list[str]:
    """Where the records are, or nothing if `value` is itself one. `needs` has the keys that the mapping names."""
    paths = list(lists_in(value)) if isinstance(value, dict) else []
    if not paths:
        return []
    own = {fold(name) for name, _ in flatten(value)}
    known = {name for name in own - _OF_ANY_ANSWER if any(name in columns_of(each) for each in RECORDS)}
    if "transactions" not in paths and (needs <= own if needs else len(known) > 1 or known & {"id", "sourceid"}):
        return []
    if len(paths) > 1:
        raise SeveralLists(paths)
    return paths


def unwrap(value: Any, paths: list[str], needs: set[str]) -> Iterator[Any]:
    """Each record, with those keys around the list that the mapping names or that give the currency."""
    around = {}
    for name, part in flatten(value) if isinstance(value, dict) else ():
        if fold(name) in needs and not isinstance(part, list):
            around[name] = part
        elif isinstance(part, str) and names_own_currency(name.rpartition(".")[2]):
            around["currency" if around.get("currency", part) == part else name] = part
    for path in paths:
        items = value
        for step in path.split("."):
            items = items.get(step) if isinstance(items, dict) else None
        if not isinstance(items, list):
            raise UnreadableFile(f"--mapping: records names {path!r}, but the file has no list there")
        for item in items:
            if around and isinstance(item, dict):
                own = any(names_own_currency(name.rpartition(".")[2]) for name, _ in flatten(item))
                yield {name: part for name, part in around.items() if not (own and name == "currency")} | item
            else:
                yield item


def flatten(value: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """So that a mapping can name `payer.name`."""
    for name, part in value.items():
        if isinstance(part, dict):
            yield from flatten(part, f"{prefix}{name}.")
        else:
            yield prefix + name, part
