import pytest
from published_models import FOLDER, FORCED, KNOWN

import symbolic_eco as se

pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="the published models are not in ../shared/models")


def assert_as_known(name, stable, thresholds):
    _, known_stable, known_thresholds = KNOWN[name]
    assert stable == [pytest.approx(point, rel=1e-5) for point in known_stable]
    for known in known_thresholds:
        low, high = known if isinstance(known, tuple) else sorted([known * (1 - 5e-6), known * (1 + 5e-6)])
        assert any(low <= value <= high for value in thresholds)
    assert bool(thresholds) == bool(known_thresholds)


@pytest.mark.parametrize("name", KNOWN)
def test_equilibria_and_thresholds_at_the_published_values(name):
    model, varied = se.load(FOLDER / f"{name}.eco"), KNOWN[name][0]
    fixed = model.subs(model.values)
    points = se.equilibria(fixed, timeout=None)
    found = se.thresholds(model.subs({p: v for p, v in model.values.items() if p.name != varied}), varied, timeout=None)
    assert points.complete
    assert found.complete
    stable = [list(map(float, p.values.values())) for p in points if se.stability(fixed, p).status == "stable"]
    assert_as_known(name, stable, [float(threshold.value) for threshold in found])


@pytest.mark.long
@pytest.mark.parametrize("name", KNOWN)
def test_the_report_is_complete_in_symbols_and_at_the_published_values(name):
    report = se.report(FOLDER / f"{name}.eco", vary=KNOWN[name][0], timeout=None)
    data = report.as_data()
    assert (report.complete, report.withdrawn) == (True, ())
    assert report.checked > 10
    assert all(point["stability"] not in (None, "undecided") for point in data["equilibria"]["formulas"])
    points = data["equilibria"]["at_values"]
    stable = [list(map(float, p["densities"].values())) for p in points if p["stability"] == "stable"]
    assert_as_known(name, stable, [float(threshold["value"]) for threshold in data["thresholds"]["at_values"]])


@pytest.mark.long
def test_the_forced_model_is_invaded_on_its_cycles():
    report = se.report(FOLDER / f"{FORCED}.eco", timeout=None)
    assert report.complete
    assert [rate for rate in ("0.0181145", "0.0275248") if rate not in str(report)] == []
