import pytest

from tests.support.events import event


@pytest.fixture
def market(universe):
    """Five companies whose E and S minimums are 4, so that rescaling leaves each score as it is."""
    for name, score in {"TOP": 9, "GOOD": 8, "MID": 6, "WEAK": 5, "LOW": 4}.items():
        universe.add(
            event("company.updated", name, name=name.title(), sector="Banks", market="TH"),
            event(
                "vendor.score", name, id=f"first-{name}", vendor="msci", e=score, s=score, g=score
            ),
        )
    universe.settle()
    return universe
