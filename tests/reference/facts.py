"""Reads a whole log the slow, obvious way. Nothing in this package imports the product."""

import json
from calendar import monthrange
from collections import defaultdict
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from math import isqrt

_NO_PRIORITY = 11
# Both types state an issuer's one footprint.
_FOOTPRINTS = ("green.footprint", "green.sovereign")


def rounded(value, places):
    exact = Decimal(Fraction(value).numerator) / Decimal(Fraction(value).denominator)
    return float(exact.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP))


def exactly(value, places):
    """Round, and keep the result as a fraction."""
    return Fraction(str(rounded(value, places)))


def square_root(value):
    """Exact where the root is rational, and otherwise good to 30 digits."""
    return Fraction(isqrt(value.numerator * value.denominator * 10**60), value.denominator * 10**30)


def clamp(value, low, high):
    return min(max(value, low), high)


def months_after(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + int(months), 12)
    return day.replace(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def standing_events(events):
    """The events that count, in order of arrival: no repeat, no retraction and none taken back."""
    unique, retractions = {}, defaultdict(set)
    for event in events:
        unique.setdefault((event["source"], event["id"]), event)
    for name, event in unique.items():
        if event["type"] == "esg.event.retracted":
            retractions[event["data"]["source"], event["data"]["id"]].add(name)

    def stands(name):
        return not any(map(stands, retractions.get(name, ())))

    return [e for name, e in unique.items() if stands(name) and e["type"] != "esg.event.retracted"]


def corrected(events):
    """Of the events about one fact at one time, only the last."""
    return list({event["at"][0]: event for event in events}.values())


class Log:
    """The dated events that count, by priority, then time, then arrival. Numbers are exact."""

    def __init__(self, events):
        read = []
        for arrival, given in enumerate(standing_events(events)):
            event = json.loads(json.dumps(given), parse_float=Fraction, parse_int=Fraction)
            time = datetime.fromisoformat(event["time"]).astimezone(UTC)
            implied = time.timestamp() if 1 <= time.timestamp() <= 10 else _NO_PRIORITY
            event["at"] = (time, arrival)
            event["rank"] = (event.get("esgpriority", implied), time, arrival)
            read.append(event)
        self._by_type = defaultdict(lambda: defaultdict(list))
        for event in sorted(read, key=lambda event: event["rank"]):
            kind, subject = event["type"].removeprefix("esg."), event.get("subject")
            if kind == "fact.cleared":
                cleared = event["data"]["type"].removeprefix("esg.")
                for one in _FOOTPRINTS if cleared in _FOOTPRINTS else [cleared]:
                    self._by_type[one][subject] = []
            else:
                self._by_type[kind][subject].append(event)
        self.today = max((e["at"][0].date() for e in self.events("clock.ticked")), default=None)
        for survivor in {self.survivor(name) for name in self.subjects("company.merged")}:
            self._carry_cases(survivor)

    def subjects(self, *types):
        return sorted({s for kind in types for s, events in self._by_type[kind].items() if events})

    def events(self, kind, subject=None):
        return self._by_type[kind].get(subject, [])

    def newest(self, kind, subject=None):
        events = self.events(kind, subject)
        return events[-1]["data"] if events else None

    def policy(self, defaults):
        """Dotted paths to values."""
        policy = dict(defaults)

        def take(values, prefix):
            for name, value in values.items():
                if prefix + name in policy:
                    policy[prefix + name] = value
                elif isinstance(value, dict):
                    take(value, f"{prefix}{name}.")

        for event in self.events("policy.changed"):
            take(event["data"], "")
        return policy

    def company(self, subject):
        updates, removals = (
            self.events(f"company.{what}", subject) for what in ("updated", "removed")
        )
        fields = {name: value for event in updates for name, value in event["data"].items()}
        for part in ("ids", "other_ids"):
            fields[part] = {k: v for e in updates for k, v in e["data"].get(part, {}).items()}
        gone = bool(removals) and (not updates or removals[-1]["rank"] > updates[-1]["rank"])
        return fields | {"removed": gone or self.survivor(subject) != subject}

    def vendor_fields(self, vendor, subject):
        """Each field's newest value, and its moment."""
        return {
            name: (value, event["at"])
            for event in self.events("vendor.score", subject)
            if event["data"]["vendor"] == vendor
            for name, value in event["data"].items()
        }

    def survivor(self, name):
        merger = self.newest("company.merged", name)
        return self.survivor(merger["into"]) if merger else name

    def predecessors(self, name):
        """(moment, company) for each company that merged straight into this one, oldest first."""
        mergers = [
            self.events("company.merged", old)[-1] for old in self.subjects("company.merged")
        ]
        return sorted((e["at"], e["subject"]) for e in mergers if e["data"]["into"] == name)

    def ancestors(self, name):
        """Nearest first. A company that took over its own parent is not its own ancestor."""
        line = [name]
        while (parent := self.company(line[-1]).get("parent")) and self.survivor(
            parent
        ) not in line:
            line.append(self.survivor(parent))
        return line[1:]

    def _carry_cases(self, name):
        """Add to a company's controversy events those that mergers bring to it."""
        own, carried, taken = self.events("controversy.alert", name), [], set()
        for merged, old in self.predecessors(name):
            self._carry_cases(old)
            theirs = self.events("controversy.alert", old)
            at_merger = {e["data"]["case_id"]: e for e in theirs if e["at"][0] <= merged[0]}
            brought = [
                event | {"at": merged}
                for event in at_merger.values()
                if event["data"].get("status", "ongoing") in ("ongoing", "unproven")
            ]
            brought += [event for event in theirs if event["at"][0] > merged[0]]
            used = taken | {event["data"]["case_id"] for event in own if event["at"][0] < merged[0]}
            for event in brought:
                case = event["data"]["case_id"]
                case = f"{old}/{case}" if case in used else case
                carried.append(event | {"data": event["data"] | {"case_id": case}})
                taken.add(case)
        self._by_type["controversy.alert"][name] = sorted(own + carried, key=lambda e: e["at"])
