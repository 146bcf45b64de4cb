"""What a mail says. Without `details`, all of it is the hub's own words, counts, and links that hold only hub ids."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from hub.sdk import Event, Site

_LISTED = 20
_LONGEST_LINE = 200
_NOUNS = {"actor": "customer", "transaction": "payment"}
_DECISIONS = {"hold": "held", "block": "blocked", "release": "released"}


class Digest(NamedTuple):
    subject: str
    text: str


class _Group(NamedTuple):
    before: str
    noun: str
    after: str = ""

    def counted(self, count: int) -> str:
        return " ".join(filter(None, [f"{count:,}", self.before, self.noun + "s" * (count != 1), self.after]))


def digest_of(events: Sequence[Event], site: Site, *, details: bool) -> Digest:
    groups = defaultdict(list)
    for event in events:
        groups[_group_of(event)].append(event)
    first, last = (pick(each.occurred_at for each in events).astimezone(site.timezone) for pick in (min, max))
    times = dict.fromkeys(f"{each:%Y-%m-%d %H:%M %Z}" for each in (first, last))
    lines = [f"At {site.institution}, {' to '.join(times)}:"]
    ranked = sorted(groups.items(), key=lambda pair: (pair[0].noun != "finding", -len(pair[1])))
    for group, some in ranked:
        lines += ["", group.counted(len(some)), *_listed(some, site, details=details)]
    headline, others = ranked[0][0].counted(len(ranked[0][1])), len(events) - len(ranked[0][1])
    subject = f"{site.institution}: {headline}" + (f", and {others:,} more" if others else "")
    return Digest(subject, "\n".join(lines) + "\n")


def one_line(text: object) -> str:
    """Text from a vendor can then start no header or line of its own. `=?` would begin an encoded word."""
    words = "".join(each if each.isprintable() else " " for each in str(text)).replace("=?", "= ?").split()
    return " ".join(words)[:_LONGEST_LINE]


def _group_of(event: Event) -> _Group:
    (about, _, change), data = event.type.partition("."), event.data
    if about == "finding":
        where = f" at {data['connection']}" if data.get("connection") else ""
        return _Group("", "finding", one_line(f"of the kind {data.get('kind')}{where}"))
    if about == "verdict":
        return _Group("", "verdict", f"of {data.get('outcome')}".replace("_", " "))
    if about == "screening":
        noun = str(data.get("record_type") or "transaction")
        return _Group(_DECISIONS.get(str(data.get("decision")), "screened"), _NOUNS.get(noun, noun))
    kind = str(data.get("kind") or "").replace("_", " ") if about == "alert" else ""
    return _Group(f"{'new' if change == 'created' else 'changed'} {kind}".strip(), _NOUNS.get(about, about))


def _listed(events: Sequence[Event], site: Site, *, details: bool) -> Iterator[str]:
    entries: dict[tuple[str, str], None] = {}
    for event in events:
        link = f"{site.hub_url.rstrip('/')}{_page_of(event)}" if site.hub_url else ""
        entries[_described(event.data) if details else "", link] = None
    entries.pop(("", ""), None)
    for entry in list(entries)[:_LISTED]:
        yield from (f"  {part}" for part in entry if part)
    if len(entries) > _LISTED:
        yield f"  and {len(entries) - _LISTED:,} more"


def _page_of(event: Event) -> str:
    about, data = event.type.partition(".")[0], event.data
    if about == "finding":
        return "/findings"
    if about == "verdict":
        return f"/alerts/{data['alert_id']}" if data.get("alert_id") else f"/cases/{data.get('case_id')}"
    return f"/{about}s/{data.get('id')}"


def _described(data: Mapping[str, Any]) -> str:
    people = [data, *(data.get("subjects") or ()), *(data.get(each) for each in ("subject", "debtor", "creditor"))]
    names = [each.get("name") for each in people if each]
    said = [data.get("source_id"), data.get("title"), data.get("summary"), *names, data.get("note")]
    return one_line(", ".join(dict.fromkeys(map(str, filter(None, said)))))
