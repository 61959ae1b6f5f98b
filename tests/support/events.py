"""Builds events as a producer would: plain dicts, with none of the product's models."""

import json
from itertools import count

_ids = count(1)

GRADES = (
    "business_profile",
    "financial_profile",
    "support",
    "management_quality",
    "financial_policy",
)


def event(type_, subject=None, /, *, time=None, id=None, source="test", **data):
    """`time` may be a bare date, which stands for midnight UTC."""
    made = {"specversion": "1.0", "id": id or f"e{next(_ids)}", "source": source}
    made["type"] = f"esg.{type_}"
    if subject is not None:
        made["subject"] = subject
    if time:
        made["time"] = f"{time}T00:00:00Z" if len(time) == 10 else time
    return made | {"data": data}


def company(subject, e, s, g, *, sector="Banks", market="TH", vendor="msci", time="2026-01-01"):
    """The two events that get a company scored."""
    return [
        event("company.updated", subject, time=time, sector=sector, market=market),
        event("vendor.score", subject, time=time, vendor=vendor, e=e, s=s, g=g),
    ]


def case(subject, case_id="c1", *, pillar="s", severity="very_severe", **rest):
    return event(
        "controversy.alert", subject, case_id=case_id, pillar=pillar, severity=severity, **rest
    )


def assessment(subject, *grades, **rest):
    return event("credit.assessment", subject, **dict(zip(GRADES, grades, strict=True)), **rest)


def retraction(target, **rest):
    return event("event.retracted", **rest) | {"data": {k: target[k] for k in ("source", "id")}}


def encode(item):
    return item if isinstance(item, bytes) else json.dumps(item).encode()


def flatten(items):
    for item in items:
        if isinstance(item, list):
            yield from flatten(item)
        else:
            yield item


def write_lines(path, *items):
    path.write_bytes(b"".join(encode(item) + b"\n" for item in flatten(items)))
    return path
