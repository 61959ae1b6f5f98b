"""The words that explain Vigeo Eiris's ratings."""

from worker.methodologies.explaining.values import pillars_of
from worker.methodologies.explaining.words import Words

WORDS = Words(
    flags={
        "vigeo_no_framework": "it has no industry framework with weights",
        "vigeo_missing_criteria": "a criterion that has weight is not assessed",
        "vigeo_stated_pillar": "a stated pillar stands in for its criteria",
        "vigeo_default_responsiveness": "a case states no responsiveness, so the default is used",
    },
    titles={
        "stated:vigeo": "Vigeo Eiris score",
        "vigeo-rating": "Vigeo Eiris rating",
    },
    summaries={"vigeo-rating": pillars_of},
    hidden=["vigeo-case-news"],
)
