"""An estimate of the memory that a study's results need, checked before the sweep starts."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from calibrate.errors import InputError
from calibrate.studies.reading import Study
from calibrate.studies.solving import variable_names

# Measured peak bytes per cell. A whole run needs more than a sweep, since it builds results.nc in memory.
_SWEEP_BYTES, _RUN_BYTES = 80, 130
_WORKING = 300e6  # bytes, for the chunks under way
_CGROUPS = Path("/sys/fs/cgroup")


def require_memory(study: Study, *, details: bool = False, whole_run: bool = False) -> None:
    columns = study.annual + (study.combination == "process") + 2 * details * len(variable_names(study))
    each: float = _RUN_BYTES + 16 * columns if whole_run else _SWEEP_BYTES + 8 * columns
    if whole_run and study.calibration:
        each += _SWEEP_BYTES / len(study.codes)  # the fitted code is swept too
    if study.cell_count * each < _WORKING / 3:
        return
    needed = _WORKING + study.cell_count * each
    free, where = min(_free_memory())
    if needed > free:
        fitting = int(float(f"{(free - _WORKING) / each * 0.9:.2g}"))
        fewer = f"use at most about {fitting:,} cells" if fitting > 0 else "use fewer cells"
        raise InputError(
            f"its {study.cell_count:,} cells need about {needed / 1e9:.1f} GB of memory, and only "
            f"{max(free, 0) / 1e9:.1f} GB are free {where}; {fewer}, or give it more memory",
            file=study.file,
            key="grid",
        )


def _free_memory() -> Iterator[tuple[int, str]]:
    """Yield the free bytes under each limit (machine, ulimit, container), with words that name the limit."""
    import psutil

    memory = psutil.virtual_memory()
    if sys.platform != "linux":  # Windows and macOS enlarge their swap files as they need
        yield memory.total + psutil.disk_usage(Path.home().anchor).free // 8, "on this machine"
        return
    import resource

    swap = psutil.swap_memory().free
    yield memory.available + swap, "on this machine"
    used = psutil.Process().memory_info()
    for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - taken, "under this process's limit (ulimit)"
    for limit in _cgroup_limits():
        yield limit + swap - used.rss, "under the limit of this container or job"


def _cgroup_limits() -> Iterator[int]:
    """Yield the memory limits of this process's cgroup and its ancestors, as Docker, Slurm and systemd set them."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            for level in (group, *group.parents):
                for file in (level / "memory.max", "memory" / level / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):  # absent, or "max"
                        yield int((_CGROUPS / file).read_text(encoding="ascii"))
