"""The words that explain cases and their deductions."""

from messages.policy import Policy
from worker.formulas.moments import to_text
from worker.formulas.pillars import by_pillar
from worker.methodologies.controversies.formulas.absorption import last_review, unpriced
from worker.methodologies.explaining.nodes import TreeNode
from worker.methodologies.explaining.words import Words


def _day(time: int | None) -> str | None:
    return None if time is None else to_text(time).removesuffix("T00:00:00.000Z")


def _date_the_review(node: TreeNode, _: Policy) -> None:
    for name in ("reviewed", "first_score", "latest_score"):
        node.inputs[name] = _day(node.inputs[name])
    node.value = _day(node.value)


def _say_what_was_absorbed(node: TreeNode, _: Policy) -> None:
    node.title += f", for cases since {_day(node.inputs.pop('since'))}"
    fall = node.inputs["vendor_before"] - node.inputs["vendor_now"]
    if fall <= 0:
        remark = "Nothing is absorbed: the vendor's score has not fallen since then"
    else:
        share = "part" if node.value["deduction"] else "all"
        remark = f"The vendor's score has fallen by {fall:.4g}, which absorbs {share} of the cost"
    node.children.append(TreeNode("note", remark))


WORDS = Words(
    flags={
        "provisional_deduction": "a case that the vendor has not yet priced is deducted",
        "default_issue_share": "a case's key issue has no weight, so it takes the default share",
        "deduction_at_floor": "the pillar is at its floor, which hides part of the deduction",
        "negative_list_review": "a case is severe enough for a person to consider exclusion",
        "company_not_scored": "the company has no score, so the alert has no ESG figures",
        "late_event": "newer news of this case had already come",
        "retracted": "an event about this case was taken back",
    },
    titles={
        "cases": "Controversy case",
        "cases-carried": "Cases that came with a merger",
        "deductions": "Provisional deductions",
    },
    summaries={"deductions": lambda row: by_pillar(row.points), "cases-carried": sorted},
    steps={last_review: _date_the_review, unpriced: _say_what_was_absorbed},
)
