"""Writing and reading results.nc: the Dataset of a sweep, with its whole study in the attributes."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from calibrate.errors import InputError
from calibrate.files.bundled import Location, resolve_path
from calibrate.files.toml import FORMAT
from calibrate.results.attributes import plot_attributes

LARGE = 1_000_000  # cells; above it there are no sensitivities unless asked for, and no CSV
_LONGEST_TEXT = 100_000  # cells; text variables of more are stored as numbers with their labels


def save_results(results: xr.Dataset, path: Path) -> None:
    """Write the Dataset of a sweep as a netCDF-4 file."""
    import h5netcdf  # slow to import, and a sweep alone does not need it

    stored = results.drop_encoding()
    for name, variable in results.data_vars.items():
        if variable.dtype == object and variable.size > _LONGEST_TEXT:
            places, labels = pd.factorize(variable.values.ravel())
            attrs = variable.attrs | {"labels": json.dumps(list(labels))}
            stored[name] = (variable.dims, places.astype(np.int16).reshape(variable.shape), attrs)
        elif variable.dtype == object:  # characters compress, and strings of variable length do not
            stored.variables[name].encoding = {"dtype": "S1", "zlib": True, "complevel": 1}
    # HDF5 crashes the process when a write fails, as on a full disk, so the file is built in memory.
    # Older releases of xarray cannot do that through `to_netcdf`.
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        stored.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))
    path.write_bytes(image.getbuffer())


@contextmanager
def _opened(location: Location) -> Iterator[xr.Dataset]:
    path = resolve_path(location)
    if not os.path.isfile(path):
        raise InputError("does not exist; check the path", file=path)
    try:
        with xr.open_dataset(path, engine="h5netcdf") as stored:
            if not isinstance(json.loads(stored.attrs["study"]), dict):
                raise KeyError("study")
            if stored.attrs["format"] != FORMAT:
                raise InputError("was written by a later version of calibrate; upgrade", file=path)
            yield stored
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            "is damaged, or is not a results.nc of calibrate; run its study again", file=path
        ) from None


def read_attributes(path: Location) -> dict[str, Any]:
    with _opened(path) as stored:
        return dict(stored.attrs)


def load_results(path: Location) -> xr.Dataset:
    """Open stored results.

    Parameters
    ----------
    path : path
        A results.nc or calibrated.nc that a run wrote, with this or any earlier release.

    Returns
    -------
    xarray.Dataset
        The Dataset that `sweep` returned. `load_study` reads its study from the same file.
    """
    with _opened(path) as stored:
        results = stored.load()
        results.attrs = plot_attributes(json.loads(results.attrs["study"])) | results.attrs
    for name, variable in results.data_vars.items():
        if "labels" in variable.attrs:
            labels = np.array(json.loads(variable.attrs.pop("labels")), dtype=object)
            results[name] = variable.copy(data=labels[variable.values])
        elif variable.dtype.kind == "U":
            results[name] = variable.astype(object)
    return results
