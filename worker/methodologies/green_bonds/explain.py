"""The words that explain green bonds' scores and avoided emissions."""

from worker.methodologies.explaining.values import as_sent, plain
from worker.methodologies.explaining.words import Words

WORDS = Words(
    flags={
        "unknown_technology": "project {} is not covered: its technology is unknown",
        "no_asset_life": "project {} is not covered: it has no asset life",
        "no_factor": "project {} is not covered: it lacks a factor, and none is invented",
        "no_grid": "project {} is not covered: there is no grid figure for its country",
        "no_project_size": "project {} has no size, so it has no avoided emissions",
        "no_stake": "the bond's stake in project {} is unknown, so it has no avoided emissions",
        "no_bond_term": "project {} is refinanced for a term that is unknown",
        "outside_bond_term": "project {} is refinanced, but does not run within the bond's term",
        "no_tier": "project {} has no tier in the hierarchy, so it has no impact score",
        "not_ranked": "project {} has no net-benefit ranking, so it has no impact score",
        "stake_capped": "more is allocated to project {} than it is worth, so the stake is 100%",
        "grid_held": "some years take the nearest given figure for the grid of {}",
        "indicator_missing": "a net-benefit ranking is made without {}",
        "small_sample": "{} is ranked among fewer than ten outcomes",
        "no_peer_technology": "a project of the kind {} is ranked against itself alone",
        "avoided_coverage_partial": "avoided emissions cover only part of the proceeds",
        "impact_coverage_partial": "the impact score covers only part of the proceeds",
        "avoided_coverage_unknown": "Trucost's avoided emissions came without a usable coverage",
        "impact_coverage_unknown": "Trucost's impact score came without a usable coverage",
        "no_issuer_score": "neither a footprint nor Trucost gives an issuer score",
        "no_impact_score": "neither a project nor Trucost gives an impact score",
        "no_governance_score": "neither the nine answers nor Trucost give a governance score",
        "no_usd_size": "its size in USD is unknown, so there are no tonnes per USD million",
        "issuer_proxy": "the issuer has no footprint, and takes its group's mean score",
        "few_issuer_peers": "the issuer score rests on few issuers",
        "issuer_conflict": "esg.bond.updated names another issuer, and wins",
        "maturity_not_after_issue": "the maturity is not after the issue date, so it is ignored",
        "trucost_governance_differs": (
            "Trucost's overall governance is not its own categories' mean"
        ),
    },
    titles={
        "green-assessment": "Trucost's assessment",
        "green-avoided": "Avoided emissions",
        "green-financing": "Projects financed",
        "green-followed": "Issuer's footprint",
        "green-governance": "Governance answers",
        "green-grid": "Grid, gCO2e/kWh by year",
        "green-grid-years": "Grid figure",
        "green-issued": "Green bonds issued",
        "green-ladder": "Peers' impacts",
        "green-projects": "Project",
        "green-result": "Green bond result",
        "green-sample": "Modelled outcomes",
        "green-terms": "Bond terms",
    },
    facts={"green-bond": as_sent},
    summaries={
        "green-financing": lambda row: sorted(row.projects),
        "green-issued": sorted,
        "green-sample": lambda row: {name: plain(one.bounds) for name, one in row.ranges.items()},
    },
    hidden=["green-bond-count"],
    background=["green-sample", "green-ladder", "green-issued"],
)
