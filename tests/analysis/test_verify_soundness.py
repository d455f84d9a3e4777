"""No false claim is proved and no true one refuted. Run with -s to see the share decided."""

import pytest
from paper_claims import verdict_on
from soundness_run import rows, summary


def check(count, seed):
    found = list(rows(range(count), seed))
    print(summary(found))
    assert [row for row in found if row["wrong"]] == []
    assert count / 4 < sum(row["truth"] for row in found) < 3 * count / 4
    assert sum(row["status"] in ("proved", "refuted") for row in found) >= 0.95 * count


def test_twelve_claims_of_each_kind():
    check(264, seed=1)


@pytest.mark.long
def test_ten_thousand_claims():
    check(10_010, seed=2)


@pytest.mark.parametrize(
    "name", ["Volterra with logs", "species-area is subadditive", "Gibbs", "n weights", "nonlinear averaging"]
)
def test_claims_from_papers(name):
    assert verdict_on(name).status == "proved"
