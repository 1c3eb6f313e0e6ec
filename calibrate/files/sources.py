"""The `[sources]` table: each number's citation, how well it is verified, and its plausible range."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from calibrate.errors import InputError, located, mistyped_name
from calibrate.files.dotted_keys import value_at
from calibrate.files.schema import Document, Flag, FrozenDict, Model, Table, Text, choose, one_of, to_number

STATUSES = ("cited", "second-hand", "unverified", "assumed")
WEAK = ("unverified", "assumed")


def _to_range(ends: Any) -> tuple[float, float]:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError("must be two numbers, as in range = [0.6, 0.85]")
    low, high = map(to_number, ends)
    if low > high:
        raise InputError(f"runs from {low:g} down to {high:g}; give the low end first")
    return low, high


class Source(Model):
    """An entry of `[sources]`: a citation, its status, and optionally a plausible range for the number cited."""

    source: Text
    status: Annotated[str, one_of("status", *STATUSES)] = "unverified"
    range: Annotated[tuple[float, float], PlainValidator(_to_range)] | None = None
    choice: Flag = False  # the range is left to the nation or the designer, so it is stated and not drawn
    same_as: Text = ""  # the code from which the number and its range are inherited; the two are drawn as one
    warning: Text = ""  # a doubt about the number, which every run that uses it repeats

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {"source": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _choice_has_range(self) -> Self:
        if self.choice and self.range is None:
            raise InputError("needs the values that may be chosen, as in range = [2.0, 3.0]", key="choice")
        return self

    def without_range(self) -> Source:
        return (
            self
            if self.range is None
            else Source(source=self.source, status=self.status, warning=self.warning)
        )


class Sourced(Document):
    """A document with a `[sources]` table. Short names from `[references]` become full citations on reading."""

    if TYPE_CHECKING:  # each subclass declares the field itself, so that its files end with it
        sources: Table[Source] = {}

    @classmethod
    def normalise_keys(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        references, rest = _split_off(data, "references")
        known = super().normalise_keys(rest)
        texts = _References.from_dict({"references": references} if references is not None else {}).references
        if isinstance(known.get("sources"), Mapping):
            known["sources"] = dict(known["sources"])
            for key, entry in known["sources"].items():
                with located(key=f"sources.{key}"):
                    known["sources"][key] = _with_full_citation(entry, texts)
        return known

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some keys changed. A changed number loses its cited uncertainty range."""
        changed = super().replace(**changes)
        outdated = {
            key: source.without_range()
            for key, source in changed.sources.items()
            if source.range
            and source == self.sources.get(key)
            and value_at(changed, key) != value_at(self, key)
        }
        if not outdated:
            return changed
        return changed.model_copy(update={"sources": FrozenDict(changed.sources | outdated)})


class _References(Model):
    references: Table[Text] = {}


def _split_off(table: Mapping[str, Any], name: str) -> tuple[Any, dict[str, Any]]:
    """Return the value of the key `name` in any letter case, or None, and the table without that key."""
    spellings = [key for key in table if str(key).strip().casefold() == name]
    if len(spellings) > 1:
        raise InputError("is given twice; keep one", key=spellings[1])
    rest = dict(table)
    return (rest.pop(spellings[0]) if spellings else None), rest


def _with_full_citation(entry: Any, references: Mapping[str, str]) -> Any:
    """Return an entry of `[sources]` with its `ref` and `at` written out as the text of `source`."""
    if isinstance(entry, str):
        _refuse_short_name(entry, references)
    if not isinstance(entry, Mapping):
        return entry
    name, rest = _split_off(entry, "ref")
    place, rest = _split_off(rest, "at")
    text, others = _split_off(rest, "source")
    if name is None:
        if place is not None:
            raise InputError("goes with ref; add that, or put it in the text of source", key="at")
        _refuse_short_name(str(text), references)
        return entry
    if text is not None:
        raise InputError('give source or ref, not both; at = "table 2" adds to the text of a ref')
    with located(key="ref"):
        if not references:
            raise InputError(f'needs a table [references] in the same file, with {name} = "the full text"')
        text = references[choose("reference", name, references)]
    if place is not None and not isinstance(place, str):
        raise InputError('must be text in quotes, as in at = "table 2"', key="at")
    return {"source": f"{text}, {place}" if place else text, **others}


def _refuse_short_name(text: str, references: Mapping[str, str]) -> None:
    if name := mistyped_name(text, references):
        raise InputError(f"'{text}' would be shown as the whole citation; write ref = \"{name}\"")


def source_of(sources: Mapping[str, Source], key: str) -> Source | None:
    """Return the citation of a key such as "loads.wind.mean"; else that of a table above it, less its `range`."""
    if key in sources:
        return sources[key]
    while key and key not in sources:
        key = key.rpartition(".")[0]
    return sources[key].without_range() if key in sources else None


def sources_under(sources: Mapping[str, Source], key: str) -> dict[str, Source]:
    """Return the sources that apply to a dotted key or to any key nested in it."""
    own = source_of(sources, key)
    inside = {path: source for path, source in sources.items() if path.startswith(f"{key}.")}
    return ({key: own} if own else {}) | inside


def inherit_sources(
    parent: Mapping[str, Source], kept: list[str], child: Mapping[str, Any]
) -> dict[str, Any]:
    """Merge a child file's sources with the parent's sources for the `kept` keys, which the child leaves unchanged.

    A number that the child changes must not keep the parent's citation or range.
    """
    inherited = {path: source for key in kept for path, source in sources_under(parent, key).items()}
    return inherited | dict(child)
