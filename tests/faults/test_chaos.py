import pytest

from tests.chaos.cluster import FAULTS
from tests.chaos.run import run

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def test_one_fault_of_every_kind_loses_and_repeats_nothing(tmp_path):
    assert sorted(run(tmp_path, seed=7, count=len(FAULTS))) == FAULTS
