import csv
import io
from functools import cache

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import symbolic_eco as se
from symbolic_eco.cli import main

load = cache(se.load)
LV, PLANTS = "lotka-volterra-indexed", "annual-plants-indexed"
ALPHA = ",Poa annua,Érica,=1+1\nPoa annua,1,0.5,NA\nÉrica,0.25,1,2\n=1+1,0.5,3,1\n"
RATES = "species,r\n=1+1,3\nPoa annua,1\nÉrica,2\n"


@pytest.fixture
def saved(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def test_tables_are_matched_by_name_and_missing_stays_unknown(saved):
    result = se.pairs(load(LV), saved("a.csv", ALPHA), saved("b.csv", RATES))
    row = result["Poa annua", "Érica"]
    assert (row.rho, row.fitness_ratio) == pytest.approx((0.125**0.5, 0.5**0.5))
    assert (row.invasion_rate_1, row.invasion_rate_2, row.outcome) == (0.5, 1.5, "coexistence")
    assert result["Érica", "Poa annua"].fitness_ratio == pytest.approx(2**0.5)
    assert result["Érica", "Poa annua"].invasion_rate_1 == 1.5
    assert result["Érica", "=1+1"].outcome == "priority effect"
    assert result.unknown == [("Poa annua", "=1+1")]
    assert np.isnan(result["Poa annua", "=1+1"].rho)


def test_a_species_that_one_table_lacks_is_unknown(saved):
    result = se.pairs(load(LV), saved("a.csv", ALPHA), saved("b.csv", RATES.replace("Érica,2\n", "")))
    assert result.counts == {"unknown": 3}
    assert "Not in b.csv: Érica." in result.notes


def test_filling_is_response_of_the_affected_times_effect_of_the_acting(saved):
    factors = saved("f.csv", "species,response,effect\nPoa annua,0.1,9\nÉrica,9,9\n=1+1,9,2\n")
    result = se.pairs(load(LV), saved("a.csv", ALPHA), factors, r=1, fill=True)
    assert result["Poa annua", "=1+1"].invasion_rate_1 == pytest.approx(0.8)
    assert result.filled.tolist() == [False, True, False]
    with pytest.raises(se.ModelError, match=r"Nothing in f\.csv is used"):
        se.pairs(load(LV), saved("a.csv", ALPHA), factors, r=1)


def test_orientation_and_sign():
    A = np.array([[1, 0.5], [2, 1]])
    assert se.pairs(load(LV), r=1, alpha=A)[0].winner == "1"
    turned = se.pairs(load(LV), r=1, alpha=-A, rows="acting", harm="negative")
    assert turned[0].winner == "2"
    assert any("species acting, and a negative entry is harm" in note for note in turned.notes)


def test_the_row_stays_the_species_affected_whatever_the_model_calls_it(saved):
    model = se.Model.parse("index i, j = 1..n\nreal M\ndx[i]/dt = x[i]*(g[i] + sum(M[j,i]*x[j], j))")
    path = saved("all.csv", ",a,b,Growth\na,-1,-0.5,1\nb,-2,-1,1\n")
    for table in (path, se.read_matrix(path, harm="negative")):
        result = se.pairs(model, table, columns={"g": "Growth"})
        assert (result[0].invasion_rate_1, result[0].winner) == (0.5, "a")


@settings(max_examples=15)
@given(st.lists(st.integers(-4, 30), min_size=2, max_size=2))
def test_outcomes_agree_with_integration(tenths):
    A = np.array([[1, tenths[0] / 10 + 0.05], [tenths[1] / 10 + 0.05, 1]])
    ends = [solve_ivp(lambda _, y: 1 - A @ np.exp(y), (0, 900), y).y[:, -1] > -15 for y in ([0, -12], [-12, 0])]
    survivors = "".join(str(int(alive)) for end in ends for alive in end)
    expected = {"1111": "coexistence", "1010": "exclusion1", "0101": "exclusion2", "1001": "priority effect"}
    row = se.pairs(load(LV), r=1, alpha=A)[0]
    assert row.outcome + row.winner == expected[survivors]


@pytest.mark.parametrize(
    ("alpha", "outcome", "remark"),
    [
        ([[1, -0.5], [0.5, 1]], "coexistence", "facilitation"),
        ([[1, -0.5], [-0.5, 1]], "coexistence", "facilitation"),
        ([[1, -2], [-2, 1]], "undecided", "mutual facilitation"),
        ([[1, 0], [2, 1]], "exclusion", "no effect"),
        ([[0.3, 0.1 + 0.2], [0.1, 0.3]], "undecided", "tie"),
        ([[-1, 0.5], [0.5, 1]], "undecided", "outside the model"),
        ([[0, 0.5], [0.5, 1]], "undecided", "no equilibrium alone"),
    ],
)
def test_pairs_outside_the_wedge_are_explained(alpha, outcome, remark):
    result = se.pairs(load(LV), r=1, alpha=alpha)
    assert (result[0].outcome, result[0].remark) == (outcome, remark)
    assert np.isnan(result[0].rho) or "facilitation" not in remark
    assert any(line.startswith(remark) for line in result.remarks())


def test_annual_plants_that_fail_or_pass_a_pole():
    def row(fecundity, alpha):
        return se.pairs(load(PLANTS), {"lambda": fecundity, "g": 0.5, "s": 0.9, "alpha": [[1, alpha], [0.5, 1]]})[0]

    assert (row([50, 0.5], 0.5).winner, row([50, 0.5], 0.5).remark) == ("1", "cannot grow alone")
    assert row([0.5, 0.5], 0.5).outcome == "neither persists"
    assert (row([50, 50], -0.001).outcome, row([50, 50], -0.001).remark) == ("coexistence", "facilitation")
    assert (row([50, 50], -5).outcome, row([50, 50], -5).remark) == ("undecided", "growth undefined")


def test_curved_isoclines_have_outcomes_and_measures_but_no_rho():
    model = se.Model.parse("index i, j = 1..n\ndN[i]/dt = N[i]*(r[i] - sum(a[i,j]*N[j]^2, j))")
    values = {"r": [1, 2], "a": [[1, 0.25], [0.5, 2]]}
    row = se.pairs(model, values, measures=["carroll", "spaak_de_laender"])[0]
    fixed = model.subs(values)
    assert row.outcome == "coexistence"
    assert np.isnan(row.rho)
    expected = [*se.carroll(fixed, "N_1", "N_2").quantities().values()]
    expected += se.spaak_de_laender(fixed, "N_1", "N_2").quantities().values()
    found = [row[key] for key in ("sensitivity_1", "sensitivity_2", "ND", "RFD", "N_1", "N_2", "F_1", "F_2")]
    assert found == pytest.approx(list(map(float, expected)))


def test_consumers_with_a_table_over_resources(saved):
    consumers = saved("consumers.csv", "species,mu\nb,0.9\na,1\n")
    resources = saved("resources.csv", "resource,r,K,v\nseed,3,2,1\nleaf,4,1,1\nroot,5,1,1\n")
    wide = saved("diet.csv", "species,leaf,root,seed\na,1,0,0.2\nb,0.2,0.5,0.4\n")
    long = "species,resource,c\na,leaf,1\na,root,0\na,seed,0.2\nb,leaf,0.2\nb,root,0.5\nb,seed,0.4\n"
    c, weights = np.array([[1, 0, 0.2], [0.2, 0.5, 0.4]]), np.array([1 / 4, 1 / 5, 2 / 3])
    b, growth = c * weights @ c.T, c @ [1, 1, 2] - [1, 0.9]
    for diet in (wide, saved("long.csv", long)):
        row = se.pairs(load("macarthur-indexed"), consumers, diet, resources)["a", "b"]
        assert row.rho == pytest.approx(b[0, 1] / np.sqrt(b[0, 0] * b[1, 1]))
        assert row.invasion_rate_1 == pytest.approx(growth[0] - b[0, 1] * growth[1] / b[1, 1])


def test_draws_give_intervals_and_probabilities_in_each_group(saved):
    effects = np.linspace(0.205, 1.195, 100)
    lines = ["focal,competitor,treatment,.draw,alpha"]
    for treatment, scale in (("wet", 1), ("dry", 0.5)):
        for draw, effect in enumerate(effects * scale):
            cells = {"a,a": 1, "b,b": 1, "a,b": effect, "b,a": 0.5}
            lines += [f"{pair},{treatment},{draw},{value}" for pair, value in cells.items()]
    result = se.pairs(load(LV), saved("draws.csv", "\n".join(lines)), r=1, level=0.9)
    wet = result.where(treatment="wet")["a", "b"]
    assert (wet.p_coexistence, wet.p_2_wins, wet.outcome) == (0.8, 0.2, "coexistence")
    assert [wet.rho_low, wet.rho, wet.rho_high] == pytest.approx(np.quantile(np.sqrt(effects / 2), [0.05, 0.5, 0.95]))
    assert result.where(treatment="wet")["b", "a"].p_1_wins == 0.2
    assert result.where(treatment="dry")[0].p_coexistence == 1


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ([ALPHA], {}, "No table has r"),
        ([ALPHA, RATES, RATES], {}, "Both .* have a column for r"),
        ([ALPHA, RATES + "Érica,5\n"], {}, "line 5.*second value for species Érica"),
        ([ALPHA, "species,r\nx,1\ny,1\n"], {}, "none in common"),
        ([ALPHA.replace("0.25", "low"), RATES], {}, "cell B3"),
        ([ALPHA, RATES], {"by": "site"}, "'site' is not a column"),
        ([ALPHA, RATES], {"level": 0.9}, "have none"),
        ([ALPHA, RATES], {"mesures": "carroll"}, "'mesures' is not a parameter"),
        ([ALPHA], {"r": [1, 2]}, "2 values along n"),
    ],
)
def test_bad_input_is_explained(saved, tables, options, message):
    with pytest.raises(se.ModelError, match=message):
        se.pairs(load(LV), *(saved(f"{at}.csv", text) for at, text in enumerate(tables)), **options)


def test_a_thousand_species_use_the_formulas_of_two():
    model, A = load(LV), np.random.default_rng(0).uniform(0.1, 1, (1000, 1000))
    se.pairs(model, r=1, alpha=A[:3, :3])
    kept = len(model.cache)
    result = se.pairs(model, r=1, alpha=A)
    i, j = np.triu_indices(1000, 1)
    np.testing.assert_allclose(result.rho, np.sqrt(A[i, j] * A[j, i] / A[i, i] / A[j, j]))
    assert len(model.cache) == kept


def test_names_stay_text_in_spreadsheets(saved, tmp_path):
    result = se.pairs(load(LV), saved("a.csv", ALPHA), r=1)
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert (rows[1]["species_2"], rows[1]["rho"]) == ("'=1+1", "NA")
    assert se.read_table(result.save(tmp_path / "out.csv"))["species_2"].text == ["Érica", "=1+1", "=1+1"]
    cell = openpyxl.load_workbook(result.save(tmp_path / "out.xlsx"))["pairs"]["B3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_the_command(saved, tmp_path):
    arguments = ["pairs", LV, f"alpha={saved('a.csv', ALPHA)}", "--set", "r=2"]
    shown = CliRunner().invoke(main, arguments)
    assert "Poa annua Érica 0.3536 0.7071 1 1.5 coexistence" in " ".join(shown.output.split())
    files = ["-o", str(tmp_path / "out.csv"), "--plot", str(tmp_path / "wedge.png")]
    assert CliRunner().invoke(main, [*arguments, *files]).exit_code == 0
    assert len(se.read_table(tmp_path / "out.csv")) == 3
    assert (tmp_path / "wedge.png").read_bytes().startswith(b"\x89PNG")
    refused = CliRunner().invoke(main, ["pairs", "gotelli", str(tmp_path / "a.csv")])
    assert (refused.exit_code, "indexed model" in refused.output) == (2, True)


def indexed(equations):
    return se.Model.parse(f"index i, j = 1..n\n{equations}")


@pytest.mark.parametrize(
    "growth", ["r[i] - sum(N[j], j)/n", "r[i]/sum(r[j], j) - sum(N[j], j)", "r[i] - i*sum(N[j], j)"]
)
def test_a_pair_that_depends_on_absent_species_is_refused(growth):
    model = indexed(f"dN[i]/dt = N[i]*({growth} - N[i])")
    with pytest.raises(se.errors.AnalysisError, match="absent species"):
        se.pairs(model, r=[1, 2, 3])
    with pytest.raises(se.errors.AnalysisError, match="absent species"):
        se.carroll(model, "N[1]", "N[2]")
    assert len(se.pairs(model, r=[1, 2])) == 1


def test_a_hierarchy_follows_the_order_of_the_table(saved):
    model = indexed("dN[i]/dt = N[i]*(1 - N[i] - sum(alpha[i,j]*N[j], j < i))")
    row = se.pairs(model, saved("m.csv", ",a,b,c\na,1,9,9\nb,0.5,1,9\nc,0.25,2,1\n"))["a", "c"]
    assert (row.invasion_rate_1, row.invasion_rate_2) == (1, 0.75)


def test_prey_that_share_a_predator_with_no_other_food():
    model = indexed("dN[i]/dt = N[i]*(r[i] - N[i] - P)\ndP/dt = P*(sum(N[j], j) - 1)")
    result = se.pairs(model, r=[2, 2.5, 4])  # alone, a prey stands at 1 and the predator at r - 1
    assert result.invasion_rate_1 == pytest.approx([0.5, -1, -0.5])
    assert list(result.outcome) == ["coexistence", "exclusion", "exclusion"]
    with pytest.raises(se.errors.AnalysisError, match="P dies out"):
        se.pairs(model, r=[2, 3], measures="spaak_de_laender")


def test_an_allee_effect_is_named_as_the_obstacle():
    with pytest.raises(se.errors.AnalysisError, match="Allee"):
        se.pairs(indexed("dN[i]/dt = N[i]*(r[i]*(N[i] - 1/10)*(1 - N[i]) - sum(N[j], j != i))"), r=[1, 2])


def test_the_output_says_how_each_table_was_read(saved):
    wide = se.pairs(load(LV), saved("m.csv", ",a,b,Depth\na,1,0.5,3\nb,0.5,1,4\n"), r=1)
    assert "were not used: Depth" in " ".join(wide.notes)
    long = se.pairs(load(LV), saved("l.csv", "from,to,alpha\na,a,1\na,b,0.25\nb,a,0.5\nb,b,1\n"), r=1)
    assert "the column 'to' is the species affected" in " ".join(long.notes)
    gains = indexed("real a\ndN[i]/dt = N[i]*(1 + sum(a[i,j]*N[j], j))")
    assert 'harm="positive"' in " ".join(se.pairs(gains, a=[[1, 0.5], [0.5, 1]]).notes)


@pytest.mark.parametrize("gap", ["wet,b,a,NA\n", ""])
def test_one_treatment_does_not_fill_the_gaps_of_another(saved, gap):
    shared = "".join(f"{group},a,a,1\n{group},b,b,1\n{group},a,b,0.5\n" for group in ("wet", "dry"))
    table = saved("t.csv", f"treatment,focal,competitor,alpha\n{shared}{gap}dry,b,a,2\n")
    assert list(se.pairs(load(LV), table, r=1).outcome) == ["unknown", "exclusion"]


@pytest.mark.parametrize(
    "diets",
    [
        "species,seed,leaf,mu,Total\na,0.5,0.1,0.2,0.6\nb,0.2,0.4,0.2,0.6\n",
        "resource,a,b\nseed,0.5,0.2\nleaf,0.1,0.4\n",
    ],
)
def test_resources_are_told_from_other_columns_and_may_be_the_rows(saved, diets):
    result = se.pairs(load("macarthur-indexed"), c=saved("d.csv", diets), mu=0.2, v=1, r=3, K=1)
    assert result["a", "b"].rho == pytest.approx(0.14 / (0.26 * 0.2) ** 0.5)
    assert "L counts 2: seed, leaf." in result.notes


def test_a_long_table_without_the_parameters_title_asks_for_it(saved):
    table = saved("fits.csv", "focal,competitor,estimate,se\na,a,1,0.1\na,b,1,0.1\nb,a,1,0.1\nb,b,1,0.1\n")
    with pytest.raises(se.errors.ModelError, match="--column alpha=TITLE"):
        se.pairs(load(LV), table, r=1)


def test_the_command_does_not_overwrite_a_table(saved):
    path = saved("a.csv", ALPHA)
    run = CliRunner().invoke(main, ["pairs", LV, str(path), "--set", "r=1", "-o", str(path)])
    assert (run.exit_code, path.read_text(encoding="utf-8")) == (2, ALPHA)


@pytest.mark.parametrize("title", ["treatment", "site"])
def test_each_group_has_its_own_draws(saved, title):
    fits = [("wet", 1, 0.5), ("wet", 2, 0.6), ("wet", 3, 0.5), ("dry", 4, 1.5), ("dry", 5, 1.6)]
    rows = [f"{g},{d},{cell}" for g, d, effect in fits for cell in ("a,a,1", "a,b,0.2", f"b,a,{effect}", "b,b,1")]
    result = se.pairs(load(LV), saved("t.csv", "\n".join([f"{title},draw,focal,competitor,alpha", *rows])), r=1)
    assert (result.p_coexistence.tolist(), result.p_1_wins.tolist()) == ([1, 0], [0, 1])


def test_a_pair_is_not_spliced_from_two_treatments(saved):
    table = saved("t.csv", "treatment,focal,competitor,alpha\nwet,a,a,1\nwet,a,b,0.2\ndry,b,a,0.5\ndry,b,b,1\n")
    assert list(se.pairs(load(LV), table, r=1).outcome) == ["unknown", "unknown"]


@pytest.mark.parametrize(
    ("title", "first", "second"), [("site", 1, 1), ("ID", 7, 9), ("X", 1, 2), ("year", 2020, 2020)]
)
def test_a_column_of_labels_is_not_a_resource(saved, title, first, second):
    diets = saved("d.csv", f"{title},species,seed,leaf\n{first},a,0.5,0.1\n{second},b,0.2,0.4\n")
    assert "L counts 2: seed, leaf." in se.pairs(load("macarthur-indexed"), c=diets, mu=0.2, v=1, r=3, K=1).notes


def test_a_resource_whose_numbers_are_all_marked_is_not_dropped(saved):
    diets = saved("d.csv", "species,seed,leaf,root\na,0.5,0.1,0.1*\nb,0.2,0.4,<0.9\n")
    with pytest.raises(se.ParseError, match="cell D2"):
        se.pairs(load("macarthur-indexed"), c=diets, mu=0.2, v=1, r=3, K=1)


def test_factors_of_the_other_sign_do_not_fill_a_matrix(saved):
    tables = saved("a.csv", ",a,b\na,-1,NA\nb,-0.4,-1\n"), saved("f.csv", "species,response,effect\na,-2,1\nb,-1,1\n")
    with pytest.raises(se.ModelError, match="other sign"):
        se.pairs(load(LV), *tables, r=1, fill=True, harm="negative")


def test_a_masked_cell_is_missing():
    A = np.ma.masked_equal([[1, -999], [0.5, 1]], -999)
    assert list(se.pairs(load(LV), alpha=A, r=1).outcome) == ["unknown"]
    with pytest.raises(se.ModelError, match="missing"):
        se.lotka_volterra(1, A)
    doubled = se.lambdify(2 * se.load("gotelli")["alpha"])(alpha=list(A))
    np.testing.assert_array_equal(doubled, [[2, np.nan], [1, 2]])


def test_draws_by_name():
    result = se.pairs(load(LV), alpha=[[1, 0.2], [0.5, 1]], r={"b": [2, 2, 0.1], "a": [1, 1, 1]}, names=["a", "b"])
    row = result["a", "b"]
    assert row.invasion_rate_2_low < row.invasion_rate_2 == 1 and row.invasion_rate_1_low == pytest.approx(0.8)


def test_a_diagonal_that_the_model_leaves_out_may_be_blank(saved):
    m = se.Model.parse("index i, j = 1..n\ndN[i]/dt = N[i]*(K[i] - N[i] - sum(alpha[i,j]*N[j], j != i))")
    row = se.pairs(m, saved("a.csv", ",a,b\na,-,0.5\nb,0.6,-\n"), K={"a": 1, "b": 3})["a", "b"]
    assert (row.winner, row.invasion_rate_1, row.invasion_rate_2) == ("b", -0.5, pytest.approx(2.4))
