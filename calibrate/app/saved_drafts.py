"""The drafts that the workbench saves as they are typed, one JSON file each, in the user's data folder."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from calibrate.editing.draft import Draft
from calibrate.files.atomic_writes import write_file

_MOST_LISTED = 50


@dataclass(frozen=True)
class SavedDraft:
    draft: Draft
    changed: datetime

    @property
    def label(self) -> str:
        return f"{self.draft.keys.get('title') or 'Untitled'}, {self.changed:%Y-%m-%d %H:%M:%S}"


def save(draft: Draft, folder: Path, tab: str) -> str:
    """Save a draft, and return the file's name. That names the browser tab too, so two tabs never share a file."""
    write_file(path := folder / f"{tab}-{draft.id}.json", json.dumps(asdict(draft), default=str))
    return path.name


def saved_in(folder: Path) -> dict[str, SavedDraft]:
    """Read the most recent drafts, newest first, by file name. A damaged file is skipped, and left where it is.

    Callers must copy a draft before they change it.
    """
    times = {path: path.stat().st_mtime for path in folder.glob("*.json")}
    found = {}
    for path in sorted(times, key=times.__getitem__, reverse=True)[:_MOST_LISTED]:
        with suppress(OSError, ValueError, TypeError):
            found[path.name] = _read(path, times[path])
    return found


@lru_cache(maxsize=_MOST_LISTED)
def _read(path: Path, changed: float) -> SavedDraft:
    return SavedDraft(Draft(**json.loads(path.read_text(encoding="utf-8"))), datetime.fromtimestamp(changed))
