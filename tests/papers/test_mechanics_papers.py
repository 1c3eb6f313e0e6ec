"""Ylinen, Hillerborg and Kuesel. The expected values come from geometry, closed forms and plain quadrature."""

import math
import re
from functools import cache

import numpy as np
import pytest
from reproduced_papers import reproduce
from scipy import integrate, optimize, special, stats

import calibrate
from calibrate.files.schema import to_formula
from calibrate.files.sources import source_of
from calibrate.papers import hillerborg_1960 as hillerborg
from calibrate.papers import kuesel_1973 as kuesel
from calibrate.papers import ylinen_1960 as ylinen

PAPERS = ("ylinen-1960", "hillerborg-1960", "kuesel-1973")
CHI = np.linspace(0.1, 0.9, 9)
results = cache(calibrate.sweep)


def log_moments(*factors):
    """The mean and sd of the logarithm of a product of lognormal factors, each (mean, cov, power)."""
    variances = [math.log1p(cov**2) for _, cov, _ in factors]
    mean = sum(power * (math.log(m) - v / 2) for (m, _, power), v in zip(factors, variances, strict=True))
    return mean, math.sqrt(sum(variances))


def office_pf(strength, chi, *factors):
    """For a member whose nominal strength is `strength` times the design load of EN 1990, on the default loads."""
    u, w = special.roots_hermitenorm(32)
    w = w / w.sum()
    scale = 0.26 / 1.35 * math.sqrt(6) / math.pi
    intensity = 1 / 1.35 - scale * (np.euler_gamma + np.log(-special.log_ndtr(u)))
    centre, spread = log_moments((1, 0.1, 1))
    load = (1 - chi) * (1 + 0.1 * u)[:, None, None] + chi * np.outer(np.exp(centre + spread * u), intensity)
    mean, sd = log_moments(*factors, (1, 0.1, -1))
    ratio = np.maximum(load, 1e-9) / (strength * (1.35 * (1 - chi) + 1.5 * chi))
    return np.einsum("ijk,i,j,k", special.ndtr((np.log(ratio) - mean) / sd), w, w, w)


def truss_beta(strength):
    return -special.ndtri([office_pf(strength, chi, (1, 0.05, 1), (1 / 0.83, 0.05, 1)) for chi in CHI])


def slab_beta(strength, chi):
    return -special.ndtri(office_pf(1.15 * strength, chi, (1.03, 0.07, 1), (539 / 500, 0.045, 1)))


def quoted(paper, *numbers, in_finding=()):
    """The study's notes give these betas, and the paper's finding those of `in_finding`."""
    notes = calibrate.load_study(paper).notes
    finding = reproduce(paper).finding
    for text, wanted in ((notes, [*numbers, *in_finding]), (finding, in_finding)):
        given = np.array(re.findall(r"\d\.\d\d", text), dtype=float)
        assert [number for number in wanted if abs(given - number).min() > 0.006] == []


@cache
def warren():
    """From the joints alone: the matrix of equilibrium, the bars' lengths, and the loads for F = 1."""
    joints = np.array([(i / 2, i % 2 / 2) for i in range(9)])
    bars = [(i, i + step) for i in range(8) for step in (1, 2) if i + step < 9]  # in the paper's order
    matrix, lengths = np.zeros((9, 2, 15)), np.zeros(15)
    for bar, (i, j) in enumerate(bars):
        lengths[bar] = np.linalg.norm(joints[j] - joints[i])
        matrix[j, :, bar] = (joints[j] - joints[i]) / lengths[bar]
        matrix[i, :, bar] = -matrix[j, :, bar]
    loads, free = np.zeros((9, 2)), np.ones((9, 2), dtype=bool)
    loads[1::2, 1] = -1
    free[0], free[[4, 8], 1] = False, False
    return matrix[free], lengths, loads[free]


def by_displacements(load, c):
    """Each bar's stress and strain, over those at yield, from the equilibrium of the joints."""
    matrix, lengths, loads = warren()

    def stress(strain):
        return 2 * strain / (1 + abs(strain) + np.sqrt((1 + abs(strain)) ** 2 - 4 * c * abs(strain)))

    moves = np.linalg.solve(matrix / lengths @ matrix.T, load * loads)
    found = optimize.root(lambda d: matrix @ stress(d @ matrix / lengths) - load * loads, moves, method="lm")
    assert abs(found.fun).max() < 1e-9
    strain = found.x @ matrix / lengths
    return stress(strain), strain


@cache
def truss_loads():
    """The loads of first yield, by the stiffness method, and of collapse, by a linear programme."""
    matrix, lengths, loads = warren()
    forces = np.linalg.solve(matrix / lengths @ matrix.T, loads) @ matrix / lengths
    best = optimize.linprog(
        [0] * 15 + [-1], A_eq=np.c_[matrix, -loads], b_eq=0 * loads, bounds=[(-1, 1)] * 15 + [(0, None)]
    )
    return 1 / abs(forces).max(), -best.fun


@pytest.mark.parametrize("c", [0.997, 0.975, 0.5])
def test_the_truss_follows_from_its_joints(c):
    assert (ylinen.first_yield_load(), ylinen.collapse_load()) == pytest.approx(truss_loads())
    for load in (0.2, 0.58, 0.69):
        assert ylinen.reaction(load, c) == pytest.approx(-math.sqrt(2) * by_displacements(load, c)[0][6])
    for strain in (0.5, 2, 5):
        assert abs(by_displacements(ylinen.load_at_strain(strain, c), c)[1]).max() == pytest.approx(strain)


def test_a_sharp_yield_point_gives_hookes_line_and_then_a_plateau():
    first, last = truss_loads()
    found = [ylinen.reaction(load, c=1) for load in (0, first / 2, 0.65, ylinen.collapse_load())]
    assert found == pytest.approx([0, math.sqrt(0.5), math.sqrt(2), math.sqrt(2)])
    assert ylinen.load_at_strain(5) == pytest.approx(last, rel=0.02)


def test_ylinens_reactions_are_within_the_stated_share_of_the_print():
    rows = [row for row in reproduce("ylinen-1960").rows if row.printed]
    assert [row.computed for row in rows] == pytest.approx(
        [14099, 31535, 32680, 33560, 33870, 33941, 16971], 2e-3
    )


def test_what_an_elastic_design_has_against_collapse():
    first, last = truss_loads()
    strained = optimize.brentq(lambda load: abs(by_displacements(load, 0.997)[1]).max() - 2, 0.5, 0.68)
    loads = {"first-yield": first, "twice-yield-strain": strained, "collapse": last}
    beta = results("ylinen-1960").beta.squeeze()
    for code, design_load in (("elastic", first), ("plastic", last)):
        for member, load in loads.items():
            assert beta.loc[code, member].values == pytest.approx(truss_beta(load / design_load), abs=0.002)
    quoted("ylinen-1960", in_finding=[truss_beta(load / first).mean() for load in loads.values()])


def test_unlike_bars_against_every_mechanism_of_fifteen_random_bars():
    matrix, _, loads = warren()
    carried = np.linalg.lstsq(matrix, loads)[0]
    locked = np.linalg.svd(matrix)[2][-1]  # the forces that need no load
    mean, sd = log_moments((1 / 0.83, 0.05, 1))
    strength = np.exp(mean + sd * special.ndtri(stats.qmc.Sobol(15, seed=1).random(2**14)))
    slack, unloading = strength / abs(locked), -carried / locked
    pairs = [(i, j) for i in range(15) for j in range(15) if unloading[i] - unloading[j] > 1e-9]
    collapse = np.min([(slack[:, i] + slack[:, j]) / (unloading[i] - unloading[j]) for i, j in pairs], axis=0)
    reserve = collapse / truss_loads()[0]
    levels = np.linspace(reserve.min(), reserve.max(), 12)
    expected = []
    for chi in CHI:
        log_pf = np.log([office_pf(level, chi, (1, 0.05, 1)) for level in levels])
        expected.append(-special.ndtri(np.exp(np.interp(reserve, levels, log_pf)).mean()))
    found = results("ylinen-1960").beta.squeeze().loc["elastic", "collapse-unlike-bars"]
    assert found.values == pytest.approx(expected, abs=0.01)
    quoted("ylinen-1960", np.mean(expected))


def strip_moments(r):
    """By statics: a beam of span 2 r under half the load, and a sector that carries its reaction and the ring."""
    ring = integrate.quad(lambda radius: radius * (1 - radius), r, 1)[0]
    return 0.5 * (2 * r) ** 2 / 8, r**2 / 2 * (1 - r) + ring


@pytest.mark.parametrize("r", [0, 0.3, 0.6, 1])
def test_the_strips_of_a_circular_slab_are_in_equilibrium(r):
    assert hillerborg.circular_strips(r) == pytest.approx(strip_moments(r))


def test_the_square_has_the_textbook_loads_with_and_without_corner_levers():
    assert 4 / hillerborg.square_yield_lines(1) == pytest.approx(24)
    assert 4 / hillerborg.square_yield_lines(0) == pytest.approx(22, abs=0.02)
    rows = {row.item: row.computed for row in reproduce("hillerborg-1960").rows}
    even, banded = 0.5 * 2**2 / 8, integrate.quad(lambda y: (1 - y) ** 2 / 2, 0, 1)[0]
    assert [v for item, v in rows.items() if "square slab with" in item] == pytest.approx(
        [6 * even, 6 * banded]
    )
    missed = rows["Beta of that square without the factor, half the load live"]
    assert missed == pytest.approx(slab_beta(22 / 24, 0.5), abs=0.005)


def slab_moments(code, chi):
    """The design moments of the span and the edge."""
    if code == "strips":
        return strip_moments(0.6)
    least = (1 - 0.5 * (1 - chi)) / 8 if code == "yield-lines-1957" else 0
    return max(1 / 12, least), max(1 / 12, least)


def test_strips_yield_lines_and_the_swedish_limit():
    beta = results("hillerborg-1960").beta.squeeze()
    collapse, edge = {}, {}
    for code in ("strips", "yield-lines", "yield-lines-1957"):
        collapse[code] = [slab_beta(6 * sum(slab_moments(code, chi)), chi) for chi in CHI]
        edge[code] = [slab_beta(8 * slab_moments(code, chi)[1], chi) for chi in CHI]
        assert beta.loc[code, "collapse"].values == pytest.approx(collapse[code], abs=0.002)
        assert beta.loc[code, "edge-yield"].values == pytest.approx(edge[code], abs=0.002)
    strips, plain, limited = collapse.values()
    in_finding = [strips[4], plain[4], plain[8], limited[8], 6 * sum(strip_moments(0.6))]
    quoted("hillerborg-1960", limited[4], edge["yield-lines-1957"][0], in_finding=in_finding)


def test_the_fitted_factor_makes_yield_lines_as_safe_as_strips_at_every_load_ratio():
    best = calibrate.optimise("hillerborg-1960")
    assert best.factors["gamma_lines"] == pytest.approx(6 * sum(strip_moments(0.6)), abs=1e-3)
    fitted = best.results.beta.sel(member="collapse").values.ravel()
    assert fitted == pytest.approx([slab_beta(6 * sum(strip_moments(0.6)), chi) for chi in CHI], abs=0.003)


def test_the_swedish_relief():
    found = [hillerborg.allowed_relief(0.8, a, exposed=exposed) for a in (1, 2) for exposed in (False, True)]
    assert found == pytest.approx([0.4, 0.2, 0.8, 0.4])


def kuesel_beta(member, factor, ductility):
    """Capacity over demand is a product of lognormal variables."""
    steel, capacity, ground = (539 / 500, 0.045), (ductility, 0.25, 1), (0.5, 0.6, -1)
    crushing = 0.0038 / (500 / 200000) * 0.68 / (factor * 0.008 * 500)
    factors = {
        "tie-under-force": [(factor, 0, 1), (*steel, 1)],
        "tie-under-strain": [(2, 0, 1), (*steel, 1), capacity],
        "wall-under-strain": [(crushing, 0, 1), (29.6, 0.1, 1), (*steel, -1), capacity],
    }
    mean, sd = log_moments(*factors[member], ground)
    return mean / sd


def test_strength_does_not_help_against_a_strain_and_ductility_does():
    beta = results("kuesel-1973").beta.squeeze()
    members = beta.member.values
    for member in members:
        for factor in (1, 2):
            expected = [kuesel_beta(member, factor, ductility) for ductility in beta.ductility.values]
            assert beta.loc[f"load-factor-{factor}", member].values == pytest.approx(expected, abs=0.005)
    designs = ((1, 1), (2, 1), (1, 2))
    quoted(
        "kuesel-1973", in_finding=[kuesel_beta(member, *design) for member in members for design in designs]
    )
    for member, (factors, found) in reproduce("kuesel-1973").charts[0].lines.items():
        assert found == pytest.approx([kuesel_beta(member, factor, 1) for factor in factors], abs=0.005)


def test_kuesels_table_and_the_strain_that_fixed_our_width():
    rows = [row for row in reproduce("kuesel-1973").rows if row.printed]
    assert [row.printed for row in rows if row.verdict == "copied"] == [52]
    assert [row.printed for row in rows if row.verdict == "agrees"] == [9, 36, 101, 208, 17, 68, 93, 372]
    assert [row.computed for row in rows if row.verdict == "differs"] == pytest.approx([580, 610, 114], 0.015)


@pytest.mark.parametrize(
    ("paper", "answers"),
    [
        ("ylinen-1960", ["at collapse: a mean β of 3.44 under Plastic design, with 18 % less material"]),
        ("hillerborg-1960", ["from 1 to 1.32", "3.68, against 4.84 under Strip method"]),
        ("kuesel-1973", ["the load factors reduce β by 1.12", "100 % more material, against 1.66"]),
    ],
)
def test_the_report_gives_the_answer_and_no_warning(paper, answers, command, tmp_path):
    assert command("run", paper, "--out", "out").code == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert [answer for answer in answers if answer not in page] == []
    assert "so they are ours" in " ".join(page.split())
    assert 'id="warnings"' not in page


@pytest.mark.parametrize("paper", PAPERS)
def test_each_assumed_mean_and_scatter_has_a_range_that_holds_it(paper):
    statistics = calibrate.load_study(paper).statistics
    data, checked = statistics.to_dict(), 0
    for table in ("members", "loads"):
        for name, entry in data[table].items():
            for variable, keys in entry["variables"].items():
                for number in keys.keys() & {"mean", "cov"}:
                    key = f"{table}.{name}.variables.{variable}.{number}"
                    if (source := source_of(statistics.sources, key)).status == "assumed":
                        assert source.range[0] <= float(to_formula(keys[number])({})) <= source.range[1], key
                        checked += 1
    assert checked


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: ylinen.reaction(5800), "over a bar's yield force"),
        (lambda: ylinen.reaction(math.nan), "collapse load"),
        (lambda: ylinen.reaction(0.5, c=99.7), "not a percentage"),
        (lambda: ylinen.load_at_strain(0), "above 0"),
        (lambda: hillerborg.circular_strips(60), "not a percentage"),
        (lambda: hillerborg.square_yield_lines(-1), "between 0 and 1"),
        (lambda: hillerborg.allowed_relief(0.5, 3), "from 1 to 2"),
        (lambda: kuesel.tunnel_strain(0.002, 0), "above 0"),
    ],
)
def test_bad_input_is_refused(call, said):
    with pytest.raises(calibrate.InputError, match=said):
        call()
