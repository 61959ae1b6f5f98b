"""Summarises a signal's figures in one line."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from messages.fields import VENDOR_SCALES, SignalData
from messages.signals import TYPE_PREFIX
from worker.methodologies.gpf.rules.figures import ValuationFigures
from worker.reports.text.words import amount, fixed, in_words, labels, percent, rule

Data = Mapping[str, Any]


def stream_of(signal: Data) -> str:
    return str(signal["type"]).removeprefix(TYPE_PREFIX)


def summary(stream: str, data: Data) -> str:
    """Summarise a signal's `data`, or its `previous`."""
    if data.get("status") in ("excluded", "unscored", "removed"):
        return str(data["status"])
    return _SUMMARIES.get(stream, _fields)(data)


def with_flags(stream: str, data: Data) -> str:
    return summary(stream, data) + (f"  [{labels(data['flags'])}]" if data["flags"] else "")


def _score(data: Data) -> str:
    weights = "/".join(f"{data['weights'][pillar] * 100:.4g}" for pillar in "esg")
    return (
        f"ESG {data['esg']}  E {data['e']}  S {data['s']}  G {data['g']}  "
        f"weights {weights}  from {data['vendor']}"
    )


def _valuation(data: Data) -> str:
    text = f"ESG {data['esg']}  {rule(data['risk'], data['adjustment_bps'])}"
    if data["wacc"] is not None:
        prices = (data["target_price"], data["adjusted_target_price"])
        before, after = ("none" if price is None else f"{price:,.2f}" for price in prices)
        text += f"  WACC {percent(data['wacc'], 2)} -> {percent(data['adjusted_wacc'], 2)}"
        text += f"  target {before} -> {after} {data['currency'] or ''}"
    return text.rstrip()


def _credit(data: Data) -> str:
    return (
        f"credit score {data['credit_score']}  core {data['core']}  modifier {data['modifier']}  "
        f"ESG {data['esg']}  bonds {len(data['bonds']) + (data.get('bonds_omitted') or 0)}"
    )


def _sector(data: Data) -> str:
    return f"mean {means(data)}  companies {data['companies']}"


def means(data: Data, names: Iterable[str] = ("esg", "e", "s", "g")) -> str:
    """The mean scores of a sector or a portfolio."""
    return "  ".join(f"{name.upper()} {fixed(data[name], 2)}" for name in names)


def case_details(data: Data) -> str:
    """Describe a case's severity, status, topic and response. Older alerts lack some fields."""
    issue, response = data.get("key_issue"), data.get("responsiveness")
    parts = (
        "good news" if data.get("positive") else in_words(data["severity"]),
        data["status"],
        data["structural"] and "structural",
        f"pillar {data['pillar'].upper()}" + (f" ({in_words(issue)})" if issue else ""),
        response and f"{response.replace('_', '-')} response",
    )
    return ", ".join(filter(None, parts))


def case_words(data: Data, when: str = "") -> str:
    """A case with its id, its headline and its details. `when` goes before the details."""
    headline = f' "{data["headline"]}"' if data["headline"] else ""
    return f"{data['case_id']}{headline}{when}: {case_details(data)}"


def _notice(data: Data) -> str:
    return f"{in_words(data['kind'])}: {data['why']}"


def _alert(data: Data) -> str:
    text = f"{data['kind']}: case {data['case_id']}, {case_details(data)}"
    if data["esg_after"] is not None:
        text += f"  ESG {data['esg_before']} -> {data['esg_after']}"
    return text + (f'  "{data["headline"]}"' if data["headline"] else "")


def _vendor(data: Data) -> str:
    return "  ".join(
        f"{vendor} ({vendor_figures(data[vendor]) or 'incomplete'})"
        for vendor in VENDOR_SCALES
        if data.get(vendor)
    )


def vendor_figures(block: Data) -> str:
    names = ("esg", "esgc", "overall", "rating", "e", "s", "g")
    return "  ".join(
        f"{name.upper() if len(name) < 5 else name} {block[name]}"
        for name in names
        if block.get(name) is not None
    )


def _green_bond(data: Data) -> str:
    origin, avoided = data["origin"] or {}, data["avoided"] or {}
    parts = [
        f"{name} {score}{_origin_note(origin[f'{name}_score'])}"
        for name in ("green", "issuer", "impact", "governance")
        if (score := data[f"{name}_score"]) is not None
    ]
    if avoided.get("annual_tonnes") is not None:
        parts.append(
            f"avoids {amount(avoided['annual_tonnes'])} t a year{_origin_note(origin['avoided'])}"
        )
    if data["disclosed"]:
        parts.append(f"discloses {amount(data['disclosed']['annual_tonnes'])} t")
    return "  ".join(parts) or "no proceeds covered"


def _origin_note(origin: str) -> str:
    return " (Trucost)" if origin == "trucost" else ""


def _portfolio(data: Data) -> str:
    parts = [] if data["esg"] is None else [f"ESG {data['esg']}"]
    parts += [f"holdings {data['holdings']}", f"scored {percent(data['coverage'], 1)}"]
    if data["weight_excluded"]:
        parts.append(f"excluded {percent(data['weight_excluded'], 1)}")
    if data["weight_green_bonds"]:
        parts.append(f"green bonds {percent(data['weight_green_bonds'], 1)}")
    if data["weight_green_bonds"] and data["annual_avoided_tonnes"] is not None:
        parts.append(f"avoids {amount(data['annual_avoided_tonnes'])} t a year")
    return "  ".join(parts)


def _fields(data: Data) -> str:
    """List each figure by name, for a stream that has no summary of its own."""
    return "  ".join(
        f"{name} ({_fields(value)})" if isinstance(value, dict) else f"{name} {value}"
        for name, value in data.items()
        if name not in SignalData.model_fields and not isinstance(value, list | None)
    )


def result_words(result: ValuationFigures | None) -> str:
    """A company's result at one moment, as in "ESG 5.8, moderate to high risk, +25 bps"."""
    if result is None:
        return "no score"
    if result.risk is None:
        return result.status
    price = result.adjusted_target_price
    target = "" if price is None else f", target {amount(price, result.currency, 2)}"
    return f"ESG {result.esg}, {rule(result.risk, result.adjustment_bps)}{target}"


def decision_words(subject: str, company: str, by: str, *, same: bool) -> str:
    """Describe the decision on a match of issuers in words."""
    outcome = f"is {company}, and its rows count for it" if same else f"is not {company}"
    return f"{subject} {outcome}. Decided by {by}."


def group_lag(group: Data) -> str:
    """How far a consumer group is behind its queue."""
    lag = "unknown" if group["lag"] is None else group["lag"]
    behind = f", {group['lag_seconds']:g} s behind" if group["lag_seconds"] else ""
    return f"{group['group']}: lag {lag}, pending {group['pending']}{behind}"


_SUMMARIES: dict[str, Callable[[Data], str]] = {
    "score": _score,
    "valuation": _valuation,
    "credit": _credit,
    "sector": _sector,
    "alert": _alert,
    "notice": _notice,
    "vendor": _vendor,
    "green-bond": _green_bond,
    "portfolio": _portfolio,
}
