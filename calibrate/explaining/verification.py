"""An independent check of a sweep: a sample of its design situations recomputed by another reliability method."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from calibrate.progress import report
from calibrate.studies.reading import Grid, Study, cell_at
from calibrate.studies.solving import Engine


def verify(study: Study, results: xr.Dataset, cells: int = 20) -> pd.DataFrame:
    """Recompute beta by sampling for each code's weakest design situation and a seeded random choice of others.

    Those that the sweep itself sampled are recomputed by subset simulation, and pulse processes and survival
    histories by conditional simulation (`direct`). `check_error` is the half-width of the 95 % interval on `check`.
    """
    grid, count = Grid(study), len(study.codes)
    beta, z, method = (results[key].values.reshape(count, -1) for key in ("beta", "z", "method"))
    known = np.flatnonzero(np.isfinite(beta))
    lowest = np.where(np.isfinite(beta), beta, np.inf).argmin(axis=1) + np.arange(count) * beta.shape[1]
    drawn = np.random.default_rng(study.seed).choice(known, min(cells, len(known)), replace=False)
    chosen = list(dict.fromkeys([*lowest[np.isfinite(beta.flat[lowest])], *drawn]))[: max(cells, count)]
    reseeded = study.replace(seed=study.seed + 1)
    sampler = replace(Engine.of(reseeded), method="sampling", is_verification=True)
    subset = replace(Engine.of(reseeded.replace(accuracy=0.03)), method="subset", is_verification=True)
    has_history = study.survived is not None or study.proof_load is not None
    coords = {"code": [code.id for code in study.codes], **grid.coords}
    rows = []
    for done, place in enumerate(sorted(chosen)):
        report("Verifying", done, len(chosen))
        code, index = divmod(int(place), beta.shape[1])
        cell = cell_at(grid, index, study.codes[code])
        engine = subset if method[code, index] == "sampling" else sampler
        found = engine([cell], z[code, index].reshape(1, 1)).lowest()
        places = np.unravel_index(place, (count, *grid.shape))
        is_direct = has_history or (study.combination == "process" and len(cell.variable_loads) > 1)
        row = {dim: labels[at] for (dim, labels), at in zip(coords.items(), places, strict=True)}
        row |= {"method": method[code, index], "beta": beta[code, index]}
        row |= {"check_method": "direct" if is_direct else engine.method, "check": found.beta.item()}
        rows.append(row | {"check_error": found.error.item(), "difference": row["beta"] - row["check"]})
    return pd.DataFrame(rows)
