"""What the report says. All variables are normal, so every expected value is a closed form or an integral of one."""

import re
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from builders import code, normal_beta, study, two_loads, var
from scipy import integrate, optimize, stats

import calibrate
from calibrate.workflows import write_explanation

CHI = np.array([0.2, 0.5, 0.8])
WEIGHT = np.array([0.5, 0.3, 0.2])
TARGET = 3.8
STRENGTH = {"bar": (1.2, 0.1), "tie": (1.3, 0.08)}  # mean and cov
FACTORS = {"lean": {"gamma_Q": 1.0}, "stout": {"gamma_M": 1.3}, "plain": {}}
COVERS = {"lean": ["bar", "tie"], "stout": ["bar"], "plain": ["bar", "tie"]}


def size(gamma_M=1.1, gamma_Q=1.5, chi=CHI):
    return gamma_M * (1.35 * (1 - chi) + gamma_Q * chi)


def beta(z, strength=STRENGTH["bar"], dead=(1.0, 0.1), live=(0.8, 0.3)):
    parts = [(z, *strength), (CHI - 1, *dead), (-CHI, *live)]
    return sum(a * m for a, m, _ in parts) / np.sqrt(sum((a * m * cov) ** 2 for a, m, cov in parts))


def annual_beta(z, strength):
    """The one-year live load has the 50th root of the distribution of the 50-year one."""
    u = np.linspace(-9, 9, 2001)[:, None]
    left = z * strength[0] - (1 - CHI) + u * np.hypot(z * strength[0] * strength[1], 0.1 * (1 - CHI))
    exceeded = -np.expm1(stats.norm.logcdf(left / CHI, 0.8, 0.24) / 50)
    return stats.norm.isf(integrate.trapezoid(exceeded * stats.norm.pdf(u), u, axis=0))


def betas(name, members=None, formula=beta):
    """A row for each member."""
    return np.array([formula(size(**FACTORS[name]), STRENGTH[member]) for member in members or COVERS[name]])


def mean(values):
    return np.mean(values @ WEIGHT)


def sd(values):
    return np.sqrt(mean((values - mean(values)) ** 2))


def spread(values):
    return {
        "mean β": mean(values),
        "lowest β": values.min(),
        "highest β": values.max(),
        "sd of β": sd(values),
    }


def misfit(z, **inputs):
    return mean((beta(z, **inputs) - TARGET) ** 2)


def best(factor="gamma_M", **inputs):
    return optimize.minimize_scalar(
        lambda value: misfit(size(**{factor: value}), **inputs), bounds=(0.5, 3), options={"xatol": 1e-9}
    ).x


def outcome(z):
    return spread(beta(z)) | {
        "objective": misfit(z),
        "share below target": mean(beta(z) < TARGET),
        "material": mean(z / size()),
    }


BEST = best()
ROUNDED = min(np.arange(16, 41) * 0.05, key=lambda value: misfit(size(value)))


class Page(HTMLParser):
    """The rows of each table and the items of each list in a run's report, by the id of the table or box."""

    def __init__(self, run):
        super().__init__()
        self.rows, self.items, self.id, self.texts = {}, {}, None, None
        self.feed((run.folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        if tag in ("table", "div"):
            self.id = dict(attrs).get("id")
        if tag == "table":
            self.table = self.id
        if tag == "tr":
            self.rows.setdefault(self.table, []).append([])
        elif tag in ("td", "th", "li"):
            self.texts = self.items.setdefault(self.id, []) if tag == "li" else self.rows[self.table][-1]
            self.texts.append("")

    def handle_endtag(self, tag):
        if tag in ("td", "th", "li"):
            self.texts = None

    def handle_data(self, data):
        if self.texts is not None:
            self.texts[-1] += data


def table(run, name):
    headings, *rows = Page(run).rows[f"table-{name}"]
    return [dict(zip(headings, row, strict=True)) for row in rows]


def assert_rows(shown, expected, slack=2e-4):
    """The same rows and columns. A number is right to the digits shown, of which it has enough."""
    assert [set(row) for row in shown] == [set(row) for row in expected]
    for row, wanted in zip(shown, expected, strict=True):
        for heading, value in wanted.items():
            text = row[heading]
            if isinstance(value, str | int):
                assert text == str(value), (heading, row)
            else:
                rounding = 0.5 * 10.0 ** -max(len(text.partition(".")[2]), 2) if isinstance(text, str) else 0
                assert float(text) == pytest.approx(value, abs=rounding + slack), (heading, row)


def weighted(**keys):
    return study(weights={"chi": WEIGHT.tolist()}, **keys)


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    """The reference is `plain`: the last of the codes that cover the most."""
    codes = [
        code(id=name, **factors) | {"resistance": dict.fromkeys(COVERS[name], "R / gamma_M")}
        for name, factors in FACTORS.items()
    ]
    members = {
        name: {"resistance": "R", "variables": {"R": var("normal", *moments, nominal=1)}}
        for name, moments in STRENGTH.items()
    }
    keys = weighted(codes=codes, members=members, annual=True)
    return calibrate.run(keys, tmp_path_factory.mktemp("compared"), verify=True, export="xlsx,latex")


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """By FORM, which is exact for a linear margin of normal variables."""
    fit = {"target": TARGET, "free": {"gamma_M": [0.8, 2]}, "step": 0.05}
    fit |= {"sensitivity": True, "trade_off": True, "design_values": True}
    fit |= {"ranges": {"live.Q.cov": [0.2, 0.4]}, "samples": 20}
    return calibrate.run(weighted(method="form", calibration=fit), tmp_path_factory.mktemp("fitted"))


@pytest.fixture(scope="module")
def variants(tmp_path_factory):
    fit = {"target": TARGET, "variants": {"load": {"free": "gamma_Q"}, "strength": {"free": "gamma_M"}}}
    return calibrate.run(weighted(method="form", calibration=fit), tmp_path_factory.mktemp("variants"))


@pytest.fixture(scope="module")
def scheduled(tmp_path_factory):
    schedule = {"loads": "live", "cut": 0.1, "years": 3, "lag": 2, "floor": 3.9}
    return calibrate.run(weighted(method="form", dual_level=schedule), tmp_path_factory.mktemp("scheduled"))


def one_in(beta, digits=2):
    count = float(f"{1 / stats.norm.sf(beta):.{digits}g}")
    return f"about 1 in {count:,.0f}" if count < 1e6 else f"about 1 in {count / 1e6:g} million"


def test_the_page_lists_the_findings_and_cautions(fitted):
    items = Page(fitted).items
    assert tuple(items["findings"]) == fitted.findings[:5]
    assert tuple(items["more-findings"]) == fitted.findings[5:]
    assert tuple(items["cautions"]) == fitted.cautions


def test_the_first_findings_compare_the_codes_at_a_design_that_they_share(compared):
    """Only the bar is covered by all, and chi = 0.2 has the greatest weight."""
    lean, stout, plain = (betas(name, ["bar"])[0, 0] for name in FACTORS)
    assert compared.findings[:2] == (
        f"For a bar (load ratio χ = 0.2), the safest of 3 codes is stout, with a chance of failure of "
        f"{one_in(stout)} in 50 years (β {stout:.2f}). The least safe is lean, with {one_in(lean)} (β {lean:.2f}).",
        f"A bar designed to stout has a chance of failure of {one_in(stout)} in 50 years (β {stout:.2f}), against "
        f"{one_in(plain)} (β {plain:.2f}) under plain. Under stout, lower design resistances raise β by "
        f"{stout - plain:.2f}.",
    )


def test_means_over_different_cells_are_not_ranked(compared):
    stout, plain = mean(betas("stout")), mean(betas("plain", ["bar"]))
    assert [said for said in compared.findings if "mean β" in said] == [
        f"Over all the members and loads that both codes cover, the mean β under stout is {stout:.2f}, "
        f"against {plain:.2f} under plain. The gap is {stout - plain:+.2f}: lower design resistances raise β by "
        f"{stout - plain:.2f}."
    ]


def test_means_over_the_same_cells_are_ranked_against_the_chosen_reference(tmp_path):
    codes = [code(id=name, **factors) for name, factors in FACTORS.items()]
    done = calibrate.run(weighted(codes=codes, method="form"), tmp_path, reference="Stout")
    lean, stout = mean(betas("lean", ["bar"])), mean(betas("stout"))
    assert done.summary["reference"] == "stout"
    expected = f"Over all members and loads, lean has the lowest mean β: {lean:.2f}, against {stout:.2f} under stout."
    assert any(said.startswith(expected) for said in done.findings)


def test_findings_on_a_single_code(fitted):
    values = beta(size())
    assert fitted.findings[1] == (
        f"Under plain, the mean β is {mean(values):.2f}; a member with that β has a chance of failure of "
        f"{one_in(mean(values))} in 50 years. From cell to cell, β runs from {values.min():.2f} to {values.max():.2f}."
    )
    assert (
        f"The weakest design under plain is the bar (load ratio χ = {CHI[values.argmin()]}), with a chance of "
        f"failure of {one_in(values.min())} in 50 years: a β of {values.min():.2f}."
    ) in fitted.findings


def test_finding_on_a_single_cell(tmp_path):
    value = beta(size())[1]
    assert calibrate.run(study(grid={"chi": [0.5]}, method="form"), tmp_path).findings == (
        f"Under plain, the bar has a chance of failure of {one_in(value)} in 50 years: a β of {value:.2f}.",
    )


def test_table_on_why_a_code_differs(compared):
    """Each code differs from the reference in one part alone, which must then take the whole gap."""
    lean, stout = mean(betas("lean") - betas("plain")), mean(betas("stout") - betas("plain", ["bar"]))
    nothing = dict.fromkeys(("nominal loads", "load factors", "resistance"), 0.0)
    expected = [
        {"code": "lean", "gap in β": lean} | nothing | {"load factors": lean},
        {"code": "stout", "gap in β": stout} | nothing | {"resistance": stout},
    ]
    for row, members in zip(expected, (None, ["bar"]), strict=True):
        row |= {"mean β": mean(betas(row["code"])), "reference's mean β": mean(betas("plain", members))}
    assert_rows(table(compared, "gaps"), expected, slack=0.002)


def test_a_single_code_gets_three_findings(tmp_path):
    cases = {"floor": {"dead": "1 - chi", "live": "chi"}, "wall": {"dead": 1}}
    done = calibrate.run(weighted(cases=cases, method="form"), tmp_path)
    wall = (1.2 * 1.485 - 1) / np.hypot(0.12 * 1.485, 0.1)
    assert wall < beta(size()).min()
    assert done.findings[2:] == (
        f"From one case to another, the mean β under plain runs from {wall:.2f} for wall "
        f"to {mean(beta(size())):.2f} for floor.",
    )


def doubtful(low, high, **factors):
    """A code whose gamma_M is not known, and which explains it."""
    source = {"source": "A guess", "status": "assumed", "range": [low, high]}
    return code(id="vague", **factors) | {
        "sources": {"factors.gamma_M": source},
        "symbols": {"gamma_M": "steel"},
    }


def test_a_band_holds_a_value_that_is_written_at_the_end_of_its_range(tmp_path):
    """Half of the draws are 1.3, and the others lie evenly below, so the 5 % point is 1.12."""
    done = calibrate.run(weighted(codes=[doubtful(1.1, 1.3, gamma_M=1.3)], method="form"), tmp_path)
    own, low = (mean(beta(size(factor))) for factor in (1.3, 1.12))
    assert f"is {own:.1f} (band {low:.1f} to {own:.1f})" in done.findings[0]
    assert f"of {one_in(own, 1)} in 50 years" in done.findings[0]


def test_a_firm_gap_carries_its_band_and_names_its_cause(tmp_path):
    """Beta rises with the one uncertain parameter, so a band's ends are the results at its 5 and 95 % points."""
    done = calibrate.run(weighted(codes=[doubtful(1.2, 1.4, gamma_M=1.3), code()], method="form"), tmp_path)
    least, most = (mean(beta(size(factor))) for factor in (1.2, 1.4))
    gap, low, high = (beta(size(factor))[0] - beta(size())[0] for factor in (1.3, 1.21, 1.39))
    assert done.findings[0].startswith("For a bar (load ratio χ = 0.2), vague is safer than plain.")
    assert done.findings[1] == (
        f"For that bar under vague, lower design resistances raise β by {gap:.1f}. "
        f"The order holds within the bands: β is {low:.1f} to {high:.1f} higher under vague."
    )
    cause = {"code": "vague", "band of": "mean β", "unknown number": "gamma_M (steel)", "status": "assumed"}
    cause |= {"value": 1.3, "low end": 1.2, "high end": 1.4, "share of variance": 1.0}
    assert_rows(
        table(done, "look_up"), [cause | {"result at low end": least, "result at high end": most}], 0.002
    )


def test_a_gap_that_the_bands_leave_open_is_worded_so_with_its_cure(tmp_path):
    done = calibrate.run(weighted(codes=[doubtful(1.0, 1.4, gamma_M=1.3), code()], method="form"), tmp_path)
    low, high = (beta(size(factor))[0] - beta(size())[0] for factor in (1.03, 1.39))
    assert done.findings[1].endswith(
        f"The bands cannot tell the two apart: β under plain could be {high:.1f} lower than under vague, "
        f"or {-low:.1f} higher. "
        "To narrow that most, look up gamma_M (steel) in vague."
    )


def test_a_choice_is_stated_and_not_drawn(tmp_path):
    chosen = doubtful(1.0, 1.4, gamma_M=1.3)
    chosen["sources"]["factors.gamma_M"] |= {"choice": True, "status": "cited"}
    done = calibrate.run(weighted(codes=[chosen], method="form"), tmp_path)
    assert "beta_low" not in done.results
    assert "vague leaves gamma_M (steel) to be chosen, from 1 to 1.4; 1.3 is taken here." in done.cautions


@pytest.mark.parametrize(("high", "is_said"), [(1.3, True), (1.11, False)])
def test_an_assumed_factor_is_a_caution_only_if_it_moves_the_mean(tmp_path, high, is_said):
    done = calibrate.run(weighted(codes=[doubtful(1.1, high)], method="form"), tmp_path)
    assert any(said.endswith("stand in for: gamma_M (steel).") for said in done.cautions) == is_said
    assert "Some numbers of vague are assumed or unverified." in Page(done).items["method-notes"]


def test_which_method_stood_in_is_no_caution(tmp_path):
    done = calibrate.run(study(codes=[code(gamma_M=9)], R=var("lognormal", 1.2, 0.1, nominal=1)), tmp_path)
    (detail, *_) = Page(done).items["method-notes"]
    assert detail.startswith("The exact method does not apply") and detail not in done.cautions
    assert detail in done.summary["notes"]


def test_finding_on_the_widest_gap(compared, tmp_path):
    done = calibrate.run(compared.study, tmp_path, codes=compared.study.codes[::2], annual=False)
    member = min(STRENGTH, key=lambda m: mean(betas("lean", [m]) - betas("plain", [m])))
    saved = 100 * (1 - mean(size(gamma_Q=1.0) / size()))
    assert (
        f"The widest gap is for the {member}: a mean β of {mean(betas('lean', [member])):.2f} under lean, with "
        f"{saved:.0f} % less material, against {mean(betas('plain', [member])):.2f} under plain."
    ) in done.findings


def test_finding_and_table_of_the_verification(compared):
    rows = table(compared, "verification")
    cells = [(name, member, chi) for name in FACTORS for member in COVERS[name] for chi in CHI]
    assert [(row["code"], row["member"], float(row["load ratio χ"])) for row in rows] == cells
    for row, true in zip(rows, np.concatenate([betas(name).ravel() for name in FACTORS]), strict=True):
        own, check, error = float(row["β"]), float(row["its β"]), float(row["± (95 %)"])
        assert (row["method"], row["second method"]) == ("exact", "sampling")
        assert own == pytest.approx(true, abs=0.0015)
        assert 0 < error <= 0.01 and check == pytest.approx(true, abs=0.02)
        assert float(row["difference"]) == pytest.approx(own - check, abs=0.0011)
    gap = max(abs(float(row["difference"])) for row in rows)
    assert compared.findings[-1] == (
        "A second method recomputed 15 of 15 sampled cells. "
        f"All agree within the sampling error; the largest gap in β is {gap:.3f}."
    )


def test_finding_on_a_verification_that_disagrees(tmp_path):
    """FORM misses the curvature of a uniform strength, which sampling sees."""
    keys = study(R=var("uniform", 1.2, 0.2, nominal=1), grid={"chi": [0.2, 0.5]}, method="form")
    said = calibrate.run(keys, tmp_path, verify=True).findings[-1]
    assert said.startswith(
        "A second method recomputed 2 of 2 sampled cells. 2 differ by more than the sampling"
    )


def test_finding_on_turkstras_rule(tmp_path):
    """Each load is one pulse for life, so the true maximum is their sum. The rule takes a companion for one."""
    keys = two_loads(codes=[code("gamma_G * dead + gamma_Q * (live + wind)")], members=study()["members"])
    keys |= {"grid": {"chi": CHI.tolist(), "share": [0.5]}, "combination": "process", "method": "form"}
    load = var("normal", 0.8, 0.3, period=50, companion=var("normal", 0.4, 0.3))
    keys["loads"] |= {"live": {"variables": {"Q": load}}, "wind": {"variables": {"W": load}}}

    def with_other(other):
        total = (0.8 + other) / 2
        return beta(size(), live=(total, 0.3 * np.hypot(0.8, other) / 2 / total))

    gap = with_other(0.4) - with_other(0.8)
    assert calibrate.run(keys, tmp_path).findings[-1] == (
        f"β by Turkstra's rule, less β by the true maximum in time, runs from +{gap.min():.2f} to +{gap.max():.2f}."
    )


def test_findings_on_the_fit(fitted):
    before, after = beta(size()), beta(size(ROUNDED))
    assert fitted.findings[:3:2] == (
        f"Fitting plain to a target β of 3.8 takes gamma_M from 1.1 to {ROUNDED:g}. The mean β goes from "
        f"{mean(before):.2f} to {mean(after):.2f}, which stands for a chance of failure of {one_in(mean(after))} in "
        f"50 years. The lowest β goes from {before.min():.2f} to {after.min():.2f}.",
        f"The fitted code uses {100 * (1 - ROUNDED / 1.1):.1f} % less material. The weighted share of cells "
        f"below the target goes from {100 * mean(before < TARGET):.0f} % to {100 * mean(after < TARGET):.0f} %.",
    )


def test_finding_on_rounding(fitted):
    word = "more" if ROUNDED > BEST else "less"
    assert fitted.findings[3] == (
        f"Rounding takes the objective from {misfit(size(BEST)):.4g} to {misfit(size(ROUNDED)):.4g}, "
        f"with {100 * abs(ROUNDED / BEST - 1):.1f} % {word} material."
    )


def test_finding_and_table_of_the_intervals(fitted):
    """The factor rises with the one uncertain input, so its points are the fits at that input's points.

    Twenty strata place a point to within one of them, which is 0.007 in the factor.
    """
    low, median, high = (best(live=(0.8, cov)) for cov in (0.21, 0.3, 0.39))
    rows = table(fitted, "intervals")
    assert_rows(
        rows, [{"symbol": "γM", "factor": "gamma_M", "low": low, "median": median, "high": high}], slack=0.007
    )
    start, _, ends = fitted.findings[4].partition(" from ")
    assert start == "Over the given ranges of the inputs, nine fits in ten put gamma_M"
    assert [float(end) for end in ends.rstrip(".").split(" to ")] == pytest.approx([low, high], abs=0.012)


def test_finding_and_table_of_the_variants(variants):
    expected = []
    for rank, (name, factor) in enumerate([("strength", "gamma_M"), ("load", "gamma_Q")], 1):
        value = best(factor)
        row = {"variant": name, "rank": rank, "code": "plain", "factors": f"{factor} {value:.3f}"}
        expected.append(row | outcome(size(**{factor: value})))
        del expected[-1]["highest β"]
    assert_rows(table(variants, "variants"), expected)
    assert variants.findings[-2] == (
        "The variants, best first, with their objectives: "
        f"strength ({expected[0]['objective']:.4g}), load ({expected[1]['objective']:.4g})."
    )


def scheduled_size(cuts):
    """Each cut takes a tenth of the live load's standard deviation, 0.24, off its nominal value of 1."""
    return size(gamma_Q=1.5 * (1 - 0.024 * cuts))


def test_finding_on_the_schedule(scheduled):
    today, last = beta(size()), beta(scheduled_size(3))
    before, after = (one_in(stats.norm.isf(mean(stats.norm.sf(values))), 1) for values in (today, last))
    assert scheduled.findings[0] == (
        "After 3 years of cuts, the design loads of plain are 93 % of today's, which saves "
        f"{100 * (1 - mean(scheduled_size(3) / size())):.0f} % of the material. Averaged over all the designs, "
        f"the chance of failure in 50 years rises from {before} to {after}, and β falls from {mean(today):.1f} to "
        f"{mean(last):.1f}."
    )


def test_schedule_table(scheduled):
    rows = table(scheduled, "dual_level")
    assert [(row["year"], row["level"]) for row in rows] == [
        (y, v) for y in "0123" for v in ("lower", "upper")
    ]
    for row, cuts in zip(rows, [0, 0, 1, 0, 2, 0, 3, 1], strict=True):
        z = scheduled_size(cuts)
        expected = {
            "design load over today's": 1 - 0.024 * cuts,
            "mean β": mean(beta(z)),
            "lowest β": beta(z).min(),
        }
        expected["share of material saved"] = 1 - mean(z / size())
        assert_rows([{heading: row[heading] for heading in expected}], [expected])
        assert float(row["mean pf"]) == pytest.approx(mean(stats.norm.sf(beta(z))), rel=5e-3)


def described(name, members):
    values = betas(name, members)
    return spread(values) | {"mean one-year β": mean(betas(name, members, annual_beta)), "cells": values.size}


def summary_rows():
    """The codes cover different cells, so no means are shown."""
    return [
        {
            "code": name,
            "lowest β": betas(name).min(),
            "highest β": betas(name).max(),
            "cells": 3 * len(members),
        }
        | {"left out": "3 not covered" if name == "stout" else ""}
        for name, members in COVERS.items()
    ]


def member_rows():
    return [
        {"code": name, "member": member, **described(name, [member])}
        | {"mean real safety": mean((size(**FACTORS[name]) - (1 - CHI)) / CHI)}
        for member in STRENGTH
        for name, members in COVERS.items()
        if member in members
    ]


def comparison_rows():
    return [
        {
            "code": name,
            "member": member,
            "cells": 3,
            "mean β": mean(betas(name, [member])),
            "reference's mean β": mean(betas("plain", [member])),
            "gap in β": mean(betas(name, [member]) - betas("plain", [member])),
            "lowest β": betas(name, [member]).min(),
            "reference's lowest β": betas("plain", [member]).min(),
            "material": mean(size(**FACTORS[name]) / size()),
        }
        for name in ("lean", "stout")
        for member in COVERS[name]
    ]


def sheet(run, name):
    book = openpyxl.load_workbook(run.folder / "exported" / "tables.xlsx")
    _caption, headings, *rows = book[name].iter_rows(values_only=True)
    texts = [[cell if isinstance(cell, float) else str(cell or "") for cell in row] for row in rows]
    return [dict(zip(headings, row, strict=True)) for row in texts]


def latex(run, name):
    text = (run.folder / "exported" / f"{name}.tex").read_text(encoding="utf-8").replace(r"$\beta$", "β")
    text = re.sub(r"\\parbox.*?\\strut (.*?)\\strut}", r"\1", text).replace(r"\allowbreak{}", "")
    merged = {}
    for block in text.split(r"\toprule")[1:]:  # a wide table has its columns in several
        lines = [line.removesuffix(r" \\") for line in block.splitlines() if line.endswith(r" \\")]
        headings, *rows = (line.split(" & ") for line in lines)
        for place, row in enumerate(rows):
            merged.setdefault(place, {}).update(zip(headings, row, strict=True))
    return list(merged.values())


@pytest.mark.parametrize("read", [table, sheet, latex])
@pytest.mark.parametrize(
    ("name", "expected"),
    [("summary", summary_rows), ("members", member_rows), ("comparison", comparison_rows)],
)
def test_tables_of_the_codes(compared, read, name, expected):
    assert_rows(read(compared, name), expected(), slack=0.001)  # the accuracy of the method `exact`


def test_factors_table(fitted):
    row = {"factor": "gamma_M", "as written": 1.1, "unrounded": BEST, "fitted": ROUNDED, "bounds": "0.8 to 2"}
    assert_rows(table(fitted, "factors"), [row | {"symbol": "γM"}])


def test_factors_table_names_a_bound_and_a_tie(tmp_path):
    fit = {"target": 4.6, "free": {"gamma_G": [1, 1.4], "gamma_Q": [1, 3]}}
    fit["constraints"] = ["gamma_Q == 1.1 * gamma_G"]
    done = calibrate.run(weighted(method="form", calibration=fit), tmp_path)
    expected = [
        {
            "symbol": "γG",
            "factor": "gamma_G",
            "as written": 1.35,
            "fitted": 1.4,
            "bounds": "1 to 1.4",
            "ends on": "upper bound",
        },
        {
            "symbol": "γQ",
            "factor": "gamma_Q",
            "as written": 1.5,
            "fitted": 1.54,
            "bounds": "tied",
            "ends on": "",
        },
    ]
    assert_rows(table(done, "factors"), expected)


def test_consequences_table(fitted):
    sets = {"as written": 1.1, "unrounded": BEST, "fitted": ROUNDED}
    expected = [{"factors": name, "cells": 3, **outcome(size(value))} for name, value in sets.items()]
    assert_rows(table(fitted, "consequences"), expected)


def test_trade_off_table(fitted):
    rows = table(fitted, "trade_off")
    factors = [float(row["gamma_M"]) for row in rows]
    assert len(rows) == 8 and factors == sorted(factors)
    expected = [
        {"lowest β": beta(size(f)).min(), "mean β": mean(beta(size(f))), "material": f / 1.1, "gamma_M": f}
        for f in factors
    ]
    assert_rows(rows, expected, slack=0.003)  # the factor is shown to 0.0005


def test_sensitivity_table(fitted):
    ends = {"load_effect.mean": ("±5 %", 0.95 * BEST, 1.05 * BEST)}
    for name, key, (centre, cov) in [
        ("bar.R", "strength", (1.2, 0.1)),
        ("dead.G", "dead", (1.0, 0.1)),
        ("live.Q", "live", (0.8, 0.3)),
    ]:
        ends[f"{name}.mean"] = ("±5 %", *(best(**{key: (centre * k, cov)}) for k in (0.95, 1.05)))
        ends[f"{name}.cov"] = ("±20 %", *(best(**{key: (centre, cov * k)}) for k in (0.8, 1.2)))
    ends["live.Q.cov"] = ("0.2 to 0.4", best(live=(0.8, 0.2)), best(live=(0.8, 0.4)))
    expected = [
        {"input": name, "factor": "gamma_M", "change": change, "low": low, "base": BEST, "high": high}
        for name, (change, low, high) in ends.items()
    ]
    assert_rows(table(fitted, "sensitivity"), expected)


def test_design_values_table(fitted):
    z = optimize.fsolve(lambda z: beta(z) - TARGET, size())
    scatter = np.array([0.12 * z, 0.1 * (1 - CHI), 0.24 * CHI])
    alpha = scatter / np.linalg.norm(scatter, axis=0)
    columns = {"load ratio χ": CHI, "target": np.full(3, TARGET)}
    for suffix, (strength, dead, live) in {
        "": alpha,
        "_fixed": np.outer([0.8, 0.7, 0.7], np.ones(3)),
    }.items():
        phi, gamma_G, gamma_Q = (
            1.2 - TARGET * 0.12 * strength,
            1 + TARGET * 0.1 * dead,
            0.8 + TARGET * 0.24 * live,
        )
        own = {"phi": phi, "gamma_dead": gamma_G, "gamma_live": gamma_Q}
        own["z"] = (gamma_G * (1 - CHI) + gamma_Q * CHI) / phi
        columns |= {name + suffix: values for name, values in own.items()}
    columns["beta_fixed"] = beta(columns["z_fixed"])
    labels = {"member": "bar", "case": "floor", "leading": "live load"}
    expected = [labels | {name: values[row] for name, values in columns.items()} for row in range(3)]
    assert_rows(table(fitted, "design_values"), expected)


def test_only_form_brings_the_caution_on_form(compared, fitted):
    caution = "FORM is an approximation, and its β is usually too high; the method exact gives the true one."
    assert caution in fitted.cautions and caution not in compared.cautions


def test_a_caution_on_several_codes_is_given_once(compared):
    assert [said for said in compared.cautions if "nominal load" in said] == [
        "Each of lean, plain and stout takes the nominal load from the study's statistics, as its own is not "
        "known, for: live load."
    ]


def test_the_rules_of_the_studys_members_are_set_with_their_symbols_and_meanings(tmp_path):
    rules = code({"basic": "permanent + gamma_Q * live"}, gamma_T=1.3)
    rules |= {
        "derived": {"permanent": "gamma_G * dead"},
        "nominal": {"live": {"return_period": 30, "factor": 0.9}},
    }
    rules["resistance"]["joist"] = "R / gamma_T"
    rules["symbols"] = {"gamma_M": {"symbol": "nu_a", "meaning": "steel"}, "permanent": {"symbol": "G_d"}}
    rows = Page(calibrate.run(study(codes=[rules], method="form"), tmp_path)).rows[None]
    shown = [[text.strip() for text in row] for row in rows]
    assert ["basic", "Gd+γQ·live"] in shown and ["Gd", "γG·dead"] in shown and ["bar", "Rνa"] in shown
    assert ["νa", "1.1", "steel", "gamma_M", ""] in shown
    assert ["live", "the value with a return period of 30 years, times 0.9"] in shown
    assert not any("gamma_T" in row or "joist" in row for row in shown)


def test_the_page_of_a_cell_sets_its_steps_as_mathematics(tmp_path):
    rules = code({"basic": "permanent + gamma_Q * live"}) | {"derived": {"permanent": "gamma_G * dead"}}
    rules["symbols"] = {"permanent": {"symbol": "G_d", "meaning": "dead"}}
    write_explanation(calibrate.explain(study(codes=[rules]), chi=0.2), tmp_path / "report.html")
    rows = Page(SimpleNamespace(folder=tmp_path)).rows
    assert rows["table-combinations"][1:] == [
        ["Gd dead", "γG·dead = 1.35×0.8", "1.08"],
        ["basic", "Gd+γQ·live = 1.08+1.5×0.2", "1.38"],
    ]


def test_a_study_of_the_spread_says_first_which_code_is_more_even(tmp_path):
    chi = np.array([0.2, 0.5, 0.8])
    codes = [code(), code(id="flat", gamma_G=1.5)]
    run = calibrate.run(study(codes=codes, reference="plain", question="spread"), tmp_path)
    flat, plain = (np.ptp(normal_beta(1.1 * (dead * (1 - chi) + 1.5 * chi), chi)) for dead in (1.5, 1.35))
    assert flat > plain
    assert run.findings[0] == (
        "Safety under flat is less even than under plain: from the weakest design to the strongest, β differs by "
        f"{flat:.1f}, against {plain:.1f}."
    )


@pytest.mark.parametrize("keys", [{"question": "spread"}, {}])
def test_the_findings_lead_with_the_weakest_code_wherever_it_is_listed(tmp_path, keys):
    """Each code covers a member of its own, so that no typical design compares them."""
    factors = {"a": 1.4, "b": 1.3, "c": 1.2, "weak": 1.0}
    codes = [
        code(id=name, gamma_M=own) | {"resistance": {name: "R / gamma_M"}} for name, own in factors.items()
    ]
    members = dict.fromkeys(factors, study()["members"]["bar"])
    done = calibrate.run(study(codes=codes, members=members, method="form", **keys), tmp_path)
    assert done.findings[0].startswith("Under weak")
