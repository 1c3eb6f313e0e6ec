"""`make bench`: our public functions beside the peers, on the same cells, as a Markdown table."""

import argparse
import compileall
import os
import platform
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does; idle threads would count as work

import numpy as np
import peers
from workloads import (
    advised,
    beam_column,
    correlated,
    decay,
    eurocode,
    many_codes,
    process,
    sample_cells,
    snow_sites,
)

import calibrate
from calibrate.reliability.integration import formula_tables
from calibrate.studies.solving import cores

PEER_CELLS, TRUE_CELLS, SAMPLED_CELLS = 100, 18, 3
ENTANGLED = {"Correlated": correlated, "`beam-column`": beam_column, "`process`": process}
HERE = Path(__file__).parent


def clocks():
    """Return the wall-clock time, and the processor time of all our threads and child processes."""
    return np.array([time.perf_counter(), time.process_time() + sum(os.times()[2:4])])


def seconds(*works):
    """Time each function in turn, after a warm-up round, and return the median `clocks` of each."""
    times = [[] for _ in works]
    for _ in range(options.rounds + 1):
        for work, own in zip(works, times, strict=True):
            formula_tables.forget_tables()
            start = clocks()
            work()
            own.append(clocks() - start)
    return [np.median(own[1:], axis=0) for own in times]


def both(pair, digits=0):
    return f"{pair[0]:,.{digits}f} ({pair[1]:,.{digits}f})"


def row(*columns):
    print(f"| {' | '.join([*columns, '', ''][:4])} |", flush=True)


def on_each(solver, cells):
    return lambda: [solver(cell) for cell in cells]


def require_agreement(name, solver, cells, tolerance):
    """Stop unless another tool's betas match ours. The tuned solver may stop short in one cell of 50."""
    gaps = sorted(abs(solver(cell) - cell.beta) for cell in cells)
    missed = sum(not gap <= tolerance for gap in gaps)
    if missed > len(cells) // 50 * (solver is peers.openturns_tuned):
        sys.exit(f"{name} differs from us by {gaps[-1]:.2g} in beta")
    but = f", but {gaps[-1]:.2f} in {missed} of {len(cells)}" if missed else ""
    return f"{name} {gaps[-1 - missed]:.4f}{but}"


def beside_peers(title, study):
    results = calibrate.sweep(study)
    assert (results["status"] == "ok").all()
    cells = sample_cells(study, results, PEER_CELLS)
    work = {"OpenTURNS": (peers.openturns_form, cells)}
    if study.combination == "process":
        gaps = [require_agreement("quadrature", peers.true_beta_of_pulses, cells[:TRUE_CELLS], 5e-3)]
    elif "error" in results:
        by_lines = [cell for cell in cells if cell.error > 0]
        work["its sampling"] = peers.openturns_sampling, by_lines[:SAMPLED_CELLS]
        gaps = [require_agreement("sampling", peers.true_beta, by_lines[:TRUE_CELLS], 5e-3)]
        gaps.append(require_agreement("OpenTURNS' sampling", *work["its sampling"], 1e-2))
    else:
        work["Pystra"] = peers.pystra_form, cells
        if study.method == "form":
            work["tuned OpenTURNS"] = peers.openturns_tuned, cells
            gaps = [require_agreement(name, *pair, 2e-3) for name, pair in work.items()]
        else:
            gaps = [require_agreement("sampling", peers.true_beta, cells[:TRUE_CELLS], 1e-3)]
    ours, *others = seconds(partial(calibrate.sweep, study), *(on_each(*pair) for pair in work.values()))
    ours /= results["beta"].size
    theirs = {name: taken / len(work[name][1]) for name, taken in zip(work, others, strict=True)}
    ratios = [f"{both(taken / ours)} × {name} at {both(1e3 * taken, 2)} ms" for name, taken in theirs.items()]
    row(title, f"{both(1e6 * ours, 1)} µs a cell", "; ".join(ratios), "; ".join(gaps))


def separable():
    beside_peers("FORM, 100,000 cells", eurocode(100_000))
    beside_peers("`exact`, 15 codes × 6 members × 1,000 load points", many_codes())
    beside_peers("`exact`, the 810 Eurocode situations", eurocode(method="exact"))


def lines():
    for name, workload in ENTANGLED.items():
        beside_peers(f"{name}, 2,000 cells", workload())


def tail():
    """Time correlated cells whose factors are raised until beta lies between 8 and 12."""
    study = correlated(40)
    codes = [study.codes[0].with_factors(gamma_G=f, gamma_Q=f).replace(id=f"f{f}") for f in (4, 6, 9, 13)]
    study = study.replace(codes=codes, calibration=None)
    results = calibrate.sweep(study)
    cells = [cell for cell in sample_cells(study, results, 160) if 8 < cell.beta < 12.2][:TRUE_CELLS]
    ours, theirs = seconds(partial(calibrate.sweep, study), on_each(peers.openturns_form, cells))
    ours /= results["beta"].size
    row(
        f"Beta from {min(cell.beta for cell in cells):.1f} to {max(cell.beta for cell in cells):.1f}, 160 cells",
        f"{both(1e6 * ours)} µs a cell",
        f"{both(theirs / len(cells) / ours, 1)} × OpenTURNS",
        require_agreement("sampling", peers.true_beta, cells, 0.02),
    )


def fits():
    study = eurocode()
    fifty = on_each(peers.openturns_form, sample_cells(study, calibrate.sweep(study), 50))
    taken, theirs = seconds(lambda: (calibrate.sweep(study), calibrate.optimise(study)), fifty)
    row(
        "Sweep and fit of the 810 by FORM",
        f"{both(taken, 3)} s",
        f"{both(50 * taken / theirs)} OpenTURNS solves",
    )
    for name, workload in ENTANGLED.items():
        study = workload()
        fifty = on_each(peers.openturns_form, sample_cells(study, calibrate.sweep(study), 50))
        fit, sweep, theirs = seconds(
            partial(calibrate.optimise, study), partial(calibrate.sweep, study), fifty
        )
        beside = f"{both(fit / sweep, 1)} sweeps; {both(50 * fit / theirs)} OpenTURNS solves"
        row(f"{name}, a fit of 2,000 cells", f"{both(fit, 2)} s", beside)


def commands():
    checkouts = [Path(calibrate.__file__).parent.parent, *([options.against] if options.against else [])]
    for checkout in checkouts:
        compileall.compile_dir(checkout / "calibrate", quiet=1)  # as in any installation

    def run(checkout, *arguments):
        with tempfile.TemporaryDirectory() as folder:
            line = [sys.executable, "-m", "calibrate", "run", *arguments, "--out", folder]
            environment = os.environ | {"PYTHONPATH": str(checkout)}
            subprocess.run(line, check=True, capture_output=True, cwd=checkout, env=environment)

    with tempfile.TemporaryDirectory() as folder:
        others = {"The demo, `--materials common`": ["--materials", "common"], "The demo, as built": []}
        for title, study in (("200 cells with decay", decay()), ("Three steps of advice", advised(3))):
            (path := Path(folder, f"{title}.toml")).write_text(study.to_toml(), encoding="utf-8")
            others[title] = [path]
        plain, *times = seconds(
            *(partial(run, checkouts[0], *own) for own in (["eurocode-2021"], *others.values()))
        )
    row("`calibrate run eurocode-2021`", f"{both(plain, 1)} s")
    for title, taken in zip(others, times, strict=True):
        row(title, f"{both(taken, 1)} s", f"{both(taken / plain, 1)} times `calibrate run eurocode-2021`")

    for arguments in (["eurocode-2021"], []) if options.against else ():
        ours, *others = seconds(*(partial(run, checkout, *arguments) for checkout in checkouts))
        beside = [f"{both(ours / taken, 2)} of the other checkout's {both(taken, 1)} s" for taken in others]
        row(f"`{' '.join(['calibrate run', *arguments])}`", f"{both(ours, 1)} s", *beside)


def scaling():
    for name, workload, cells in (("FORM", eurocode, 99_954), ("Correlated", correlated, 2000)):
        small, large = seconds(*(partial(calibrate.sweep, workload(n)) for n in (cells, 10 * cells)))
        row(f"{name}, ten times {cells:,} cells", f"{both(large / small, 1)} times the time")
    one, every = seconds(*(partial(calibrate.sweep, correlated(8000), threads=n) for n in (1, None)))
    row("Correlated, 8,000 cells on all cores", f"{one[0] / every[0]:.2f} times as fast as on one")


def sites():
    """Time fits of made-up snow sites at four targets, beside one FORM analysis of a site."""
    small, large = snow_sites(800), snow_sites(8000)
    fitted = calibrate.optimise(small).groups.query("aim == 3").head(30)
    cells = []
    for _, cell in fitted.iterrows():
        with suppress(RuntimeError):  # its search may not converge at the cap on the roof's share
            peers.openturns_snow(cell)
            cells.append(cell)
    by_form = max(abs(peers.openturns_snow(cell) - 3) for cell in cells)
    true = max(abs(peers.true_beta_of_snow(cell) - 3) for _, cell in fitted.iterrows())
    if not (true < 0.003 and by_form < 0.3):
        sys.exit(f"The sites differ from us by {true:.2g} in beta, and by {by_form:.2g} under FORM")
    works = partial(calibrate.optimise, small), partial(calibrate.optimise, large)
    few, many, theirs = seconds(*works, on_each(peers.openturns_snow, cells))
    theirs /= len(cells)
    beside = f"{both(many / 8000 / theirs, 2)} of one OpenTURNS solve at {both(1e3 * theirs, 1)} ms"
    gaps = f"quadrature {true:.4f}; OpenTURNS {by_form:.2f}, which solves {len(cells)} of {len(fitted)}"
    row("8,000 sites at four targets", f"{both(many / 8, 2)} ms a site", beside, gaps)
    row("Ten times 800 sites", f"{both(many / few, 1)} times the time")
    with tempfile.TemporaryDirectory() as folder:
        peak("A run of 8,000 sites, with its report", f"run(workloads.snow_sites(8000), {folder!r})")


def peak(title, job):
    """Measure the greatest memory of a job, in a process of its own."""
    if sys.platform == "linux":
        most = "next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM'))"
        script, start = f"import calibrate, workloads; calibrate.{job}; print({most})", clocks()
        kilobytes = int(subprocess.check_output([sys.executable, "-c", script], cwd=HERE))
        row(title, f"{kilobytes * 1024 / 1e9:.2f} GB at the peak, {both(clocks() - start)} s")


def memory():
    peak("FORM, 10 million cells", "sweep(workloads.eurocode(10_000_000))")
    peak("A fit of 2 million cells by FORM", "optimise(workloads.eurocode(1_999_971))")


PARTS = {part.__name__: part for part in (separable, lines, tail, fits, commands, scaling, sites, memory)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--against", type=Path, help="another checkout, whose commands are timed in turn")
    options = parser.parse_args()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "openturns", "pystra"))
    print(f"{cores()} cores, Python {platform.python_version()}, {libraries}")
    print("Figures are by the clock on the wall, and in brackets by processor time.\n")
    row("Work", "calibrate", "Beside", "Largest gap in beta")
    row(*["---"] * 4)
    for name in options.only:
        PARTS[name]()
