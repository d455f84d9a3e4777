"""No false claim is proved and no true one refuted. Run with -s to see the share decided."""

import pytest
from known_claims import MAKERS, any_length, weighted_means
from paper_claims import verdict_on
from soundness_run import rows, summary


def check(numbers, seed):
    found, count = list(rows(numbers, seed)), len(numbers)
    print(summary(found))
    assert [row for row in found if row["wrong"]] == []
    assert count / 4 < sum(row["truth"] for row in found) < 3 * count / 4
    assert sum(row["status"] in ("proved", "refuted") for row in found) >= 0.95 * count


def test_some_claims_of_each_kind():
    slow = [MAKERS.index(maker) for maker in (weighted_means, any_length)]
    check([at for at in range(330) if at < 66 or at % len(MAKERS) not in slow], seed=3)


@pytest.mark.long
def test_ten_thousand_claims():
    check(range(10_010), seed=2)


@pytest.mark.parametrize(
    "name", ["Volterra with logs", "species-area is subadditive", "Gibbs", "n weights", "nonlinear averaging"]
)
def test_claims_from_papers(name):
    assert verdict_on(name).status == "proved"
