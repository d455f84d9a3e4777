import json

import pytest

import symbolic_eco as se


class Doubling(se.Analysis):
    title = "Doubling time"

    def derive(self, context):
        if len(context.model.states) > 1:
            raise se.AnalysisError("It is for one species.")
        rate = se.invasion_rate(context.model, context.model.states[0]).rate
        self.valid_if = context.simplify(rate > 0)
        return {"time": se.read_claim("log(2)") / rate}


HARVESTED = se.Model.parse("dN/dt = r*N*(1 - N) - h*N; r = 3; h = 1")


def test_its_condition_goes_wherever_it_does():
    found = Doubling(HARVESTED)
    assert se.lambdify(found)(r=[3, 0.5], h=1)["time"] == pytest.approx([0.346574, float("nan")], rel=1e-5, nan_ok=True)
    assert se.verify(found["time"] > 0, given=found).status == "proved"
    assert se.verify(found["time"] > 0, given=HARVESTED).status == "refuted"


def test_it_is_a_section_in_symbols_and_at_the_values(tmp_path):
    path = se.report(HARVESTED, analyses=[Doubling], timeout=None).save(tmp_path / "report.json")
    section = json.loads(path.read_text("utf-8"))["Doubling"]
    assert section["at_values"]["time"]["value"] == pytest.approx(0.346574, rel=1e-5)
    assert section["formulas"]["valid_if"]["text"] == "r - h > 0"


def test_where_it_does_not_apply_the_report_says_why():
    pair = se.Model.parse("dx/dt = 1 - x; dy/dt = x - y")
    assert "It is for one species." in str(se.report(pair, analyses=[Doubling], timeout=None))


def test_only_analyses_are_taken():
    with pytest.raises(se.ModelError, match="subclasses of Analysis"):
        se.report(HARVESTED, analyses=[se.niche])
