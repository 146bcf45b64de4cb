"""A mapping as text, with the reason beside each guess."""

import json
from collections import defaultdict
from datetime import date

_INTRODUCTION = """\
# A mapping drafted from the file's header and first rows. Save it, and give it as --mapping.
# Each "guess" is likely right. A "guess, CHECK" is one that the file does not settle."""


class Draft:
    def __init__(self) -> None:
        self.columns: dict[str, str | list[str]] = {}
        self.notes: list[str] = []
        self._sections: dict[str, dict[str, str]] = defaultdict(dict, {"": {}, "columns": {}})

    def set(self, key: str, value: object, why: str, section: str = "", *, check: bool = False) -> None:
        name = key if key.isascii() and key.isidentifier() else _toml(key)
        remark = f"  # guess{', CHECK' if check else ''}: {_one_line(why)}" if why else ""
        self._sections[section][key] = f"{name} = {_toml(value)}{remark}"

    def map(self, target: str, source: str | list[str], why: str = "by its name", *, check: bool = False) -> None:
        self.columns[target] = source
        self.set(target, source, why, "columns", check=check)

    def drop(self, target: str) -> None:
        del self.columns[target], self._sections["columns"][target]

    def uses(self, name: str) -> bool:
        return any(name == source or (isinstance(source, list) and name in source) for source in self.columns.values())

    def __str__(self) -> str:
        blocks = [
            "\n".join([f"[{section}]" if section else _INTRODUCTION, *lines.values()])
            for section, lines in self._sections.items()
            if lines
        ]
        return "\n\n".join([*blocks, "\n".join(f"# {_one_line(note)}" for note in self.notes)]).rstrip() + "\n"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(part)}" for key, part in value.items()) + " }"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
