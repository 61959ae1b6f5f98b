"""The Bytewax peer: the same parser, formulas and streams, with state for each company.

It does less than the service: no dedupe, event-time ordering, market minimum (taken as 0), sector
or vendor signals, flags or stored results. After a crash it repeats signals.
"""

import os

import bytewax.operators as op
from bytewax.dataflow import Dataflow
from bytewax.inputs import FixedPartitionedSource, StatefulSourcePartition
from bytewax.outputs import DynamicSink, StatelessSinkPartition
from msgspec import json

from messages import parse_event
from messages.policy import Policy
from worker.formulas.moments import Moment
from worker.formulas.rounding import half_up
from worker.methodologies.controversies.formulas.absorption import issue_deductions
from worker.methodologies.controversies.formulas.cases import CaseState, DatedState, kind_of
from worker.methodologies.controversies.formulas.timeline import Timeline, worst_points
from worker.methodologies.gpf.formulas import credit, scores, valuation
from worker.methodologies.gpf.formulas.weights import gpf_weights
from worker.store.address import Address

POLICY = Policy()
client = Address(os.environ["ESG_REDIS_URL"]).connect()


class Events(FixedPartitionedSource):
    def list_parts(self):
        return ["events"]

    def build_part(self, step_id, for_part, resume_state):
        return _Reader(resume_state or "0-0")


class _Reader(StatefulSourcePartition):
    def __init__(self, cursor):
        self.cursor = cursor

    def next_batch(self):
        reply = client.xread({"esg:default:events": self.cursor}, count=2000)
        if not reply:
            return []
        self.cursor = reply[0][1][-1][0]
        return [fields[b"event"] for _, fields in reply[0][1]]

    def snapshot(self):
        return self.cursor


class Signals(DynamicSink):
    def build(self, step_id, worker_index, worker_count):
        return _Writer()


class _Writer(StatelessSinkPartition):
    def write_batch(self, items):
        pipeline = client.pipeline()
        for _, signals in items:
            for stream, body in signals:
                pipeline.execute_command(
                    "XADD", f"esg:default:signals:{stream}", "*", "event", body
                )
        pipeline.incrby("bytewax:done", len(items)).execute()


def deduction(cases, pillar, rated):
    """By the simpler rule, under which any newer score absorbs a case."""
    current = worst_points(cases, pillar, None, POLICY.controversy)
    return sum(issue_deductions(cases, pillar, current, rated, {}, POLICY.controversy).values())


def results(facts):
    vendor, rating = facts["esg.vendor.score"], facts.get("esg.cg.rating")
    cases = Timeline(kind_of)
    for history in facts["cases"].values():
        cases.add(history)
    less = [deduction(cases, pillar, facts["rated"]) if cases else 0 for pillar in "esg"]
    e = scores.rescale("e", vendor["e"], less[0], 0, 4.0)
    s = scores.rescale("s", vendor["s"], less[1], 0, 4.0)
    g = scores.governance(vendor["g"], less[2], None, rating and rating["score"], POLICY.governance)
    esg = half_up(scores.esg(e, s, g, gpf_weights((1, 1, 1), None, 1.3, 0.35, 0.65)), 1)
    yield "score", {"e": half_up(e, 1), "s": half_up(s, 1), "g": half_up(g, 1), "esg": esg}
    if equity := facts.get("esg.equity.valuation"):
        risk, bps = valuation.discount_rule(esg, POLICY.valuation)
        rate = valuation.adjusted_rate(equity["wacc"], bps)
        price = valuation.repriced_target(
            equity["target_price"], equity["growth"], equity["wacc"], rate
        )
        yield "valuation", {"esg": esg, "risk": risk, "rate": rate, "price": half_up(price, 2)}
    if grades := facts.get("esg.credit.assessment"):
        business, financial, *others = grades.values()
        core = credit.core(business, financial, POLICY.credit)
        total = credit.credit_score(
            core, credit.modifier(*others, esg, POLICY.credit), POLICY.credit
        )
        yield "credit", {"esg": esg, "credit_score": half_up(total, 1)}


def update(facts, event):
    facts = facts or {"cases": {}, "published": {}, "count": 0}
    facts["count"] += 1
    data, moment, changed = event.data.model_dump(), Moment(0, facts["count"]), []
    if event.type == "esg.controversy.alert":
        state = CaseState(data["pillar"], data["severity"])
        facts["cases"].setdefault(data["case_id"], []).append(DatedState(moment, state))
        changed.append(("alert", data, None))
    else:
        facts[event.type] = data
        if event.type == "esg.vendor.score":
            facts["rated"] = moment
    for stream, figures in results(facts) if "rated" in facts else ():
        if figures != (previous := facts["published"].get(stream)):
            facts["published"][stream] = figures
            changed.append((stream, figures, previous))
    envelope = {"specversion": "1.0", "id": event.id, "source": "bytewax", "subject": event.subject}
    causes = [{"source": event.source, "id": event.id}]
    return facts, [
        (
            stream,
            json.encode(
                envelope | {"type": stream, "data": new | {"previous": old, "causes": causes}}
            ),
        )
        for stream, new, old in changed
    ]


flow = Dataflow("scores")
parsed = op.map("parse", op.input("events", flow, Events()), parse_event)
by_company = op.key_on("company", parsed, lambda event: event.subject)
op.output("signals", op.stateful_map("score", by_company, update), Signals())
