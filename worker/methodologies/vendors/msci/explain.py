"""The words that explain MSCI's ratings."""

from worker.methodologies.explaining.values import pillars_of
from worker.methodologies.explaining.words import Words

WORDS = Words(
    flags={
        "msci_incomplete": "{} lacks its exposure or its management, so it is not computed",
        "msci_missing_category": (
            "only some of the five management categories are given, so none is used"
        ),
        "msci_unknown_activity": "a business segment has no exposure score",
        "msci_unknown_loan_industry": "part of the loan book has no risk intensity",
        "msci_segments_by_revenue": "segments are weighted by revenue, for want of assets",
        "msci_own_benchmark": "the loan book is compared with this universe's lenders",
        "msci_few_lenders": "that comparison has few lenders, or they are all alike",
        "msci_market_standard": (
            "the vehicle takes the mean management of its country's originators"
        ),
        "msci_from_originator": "the vehicle takes its originator's assessment",
        "msci_default_share": "a computed issue has no weight, so it takes the default share",
        "msci_assumed_issue_score": "MSCI gave no score for the issue that a computed one replaces",
        "msci_partial_pillar": "a pillar is built from issues that hold only part of its weight",
        "msci_letter_as_stated": (
            "the letter is MSCI's own, and does not reflect the computed issues"
        ),
    },
    titles={
        "msci-book": "Loan-book intensity",
        "msci-rating": "MSCI pillars from key-issue detail",
        "stated:msci": "MSCI score",
    },
    acronyms=["msci"],
    summaries={"msci-rating": pillars_of},
    hidden=["msci-followers"],
)
