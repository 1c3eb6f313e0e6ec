"""Pydantic base classes and field types for objects read from TOML: immutable, strict, with clear errors."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from calibrate.display import Displayed, Sections
from calibrate.errors import InputError, mistyped_name, unknown
from calibrate.files.key_listing import as_keys, entries
from calibrate.files.toml import FORMAT, dump_toml
from calibrate.formulas import Formula
from calibrate.notes import Note

T = TypeVar("T")
FUNCTION_MARK = "<the Python function"  # starts the text that stands for one in a stored file

MAX_FORMULAS = 10_000  # in one table

_COMMA_NUMBER = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")


class FrozenDict(dict[str, T]):
    """A read-only dict that, unlike a mapping proxy, can be sent to another process."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this table is read-only; make a changed copy, as with Code.with_factors")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def to_formula(value: Any) -> Formula:
    if isinstance(value, Formula):
        return value
    if isinstance(value, str):
        text = value.strip()
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
            point, whole = text.replace(",", "."), text.replace(",", "")
            raise InputError(f"'{text}' is ambiguous; write {point} or {whole}")
        return Formula(text.replace(",", ".") if _COMMA_NUMBER.fullmatch(text) else text)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if not -1e300 < value < 1e300:  # type: ignore[operator]
            raise InputError("is not a finite number; give one")
        return Formula(float(value))
    raise InputError(f"must be a number or a formula in quotes, not {_kind_of(value)}")


def to_number(value: Any) -> float:
    formula = to_formula(value)
    if formula.names:
        raise InputError(f"must be a number, not '{formula.text[:60]}'")
    return float(formula({}))


def to_whole(value: Any) -> int:
    number = to_number(value)
    if number != math.floor(number) or number < 0:
        raise InputError(f"must be a whole number, 0 or more, not {number:g}")
    if number > 1e15:
        raise InputError("is too large; give a number of up to 15 digits")
    return int(number)


def plain_formula(formula: Formula) -> str | float:
    try:
        return float(formula.text) if not formula.names else formula.text
    except ValueError:
        return formula.text


def choose(what: str, name: Any, known: Iterable[str]) -> str:
    """Return the known name that equals `name` in any letter case, or raise InputError with a suggestion."""
    names = list(known)
    text = str(name).strip()
    alike = [text] if text in names else [each for each in names if each.casefold() == text.casefold()]
    if len(alike) == 1:
        return alike[0]
    raise InputError(unknown(what, text, names))


def overlaid(key: str, base: Any, table: Mapping[str, Any]) -> dict[str, Any]:
    """Return the inherited table `base` updated with `table`, and sorted by dependency if `key` is "derived"."""
    merged = {**(base if isinstance(base, Mapping) else {}), **table}
    return _in_order_of_use(_few_enough(merged)) if key == "derived" and base else merged


def with_changes(entry: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `entry` updated with `changes`. Nested dicts are merged one level deep; other values are replaced."""
    return dict(entry) | {
        key: overlaid(key, entry.get(key), value) if isinstance(value, Mapping) else value
        for key, value in changes.items()
    }


def _in_order_of_use(merged: Mapping[str, Any]) -> dict[str, Any]:
    """Sort named formulas so that each follows those that it uses, and otherwise keeps its place."""
    met: set[str] = set()
    ordered: dict[str, Any] = {}
    pending = list(merged)[::-1]
    while pending:  # depth first, without recursion, since a chain of names may be long
        if (name := pending[-1]) in met:
            ordered.setdefault(pending.pop(), merged[name])
            continue
        met.add(name)
        with suppress(InputError):  # the key's own check names the error
            names = reversed(to_formula(merged[name]).names)
            pending += [used for used in names if used in merged and used not in met]
    return ordered


def _few_enough(table: Any) -> Any:
    if isinstance(table, Mapping) and len(table) > MAX_FORMULAS:
        raise InputError(f"has {len(table):,} formulas, over the limit of {MAX_FORMULAS:,}; use fewer")
    return table


def respelt(table: Mapping[str, Any], inherited: Iterable[str]) -> dict[str, Any]:
    """Rename a child table's keys to the inherited keys that they match in any letter case.

    A near miss is refused, since it would add an entry where the user meant to replace one.
    """
    known = list(inherited)
    folded = {name.casefold(): name for name in known}
    renamed = {}
    for given, value in table.items():
        name = given if given in known else folded.get(str(given).strip().casefold(), given)
        if name in renamed:
            raise InputError("is given twice; keep one", key=str(given))
        omitted = (key for key in known if key not in table)
        if name not in known and (guess := mistyped_name(str(name), omitted)):
            problem = f"replaces nothing. Did you mean '{guess}'? If it is new, give it a name less alike"
            raise InputError(problem, key=given)
        renamed[name] = value
    return renamed


def several(value: Any) -> tuple[Any, ...]:
    """Return the values of a repeatable option as a tuple: empty for None, and one item for a single value."""
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def one_of(what: str, *known: str) -> BeforeValidator:
    return BeforeValidator(lambda name: choose(what, name, known))


def _positive(number: float) -> float:
    if number <= 0:
        raise InputError(f"is {number:g}; give a number above 0")
    return number


def _this_format(value: Any) -> int:
    if to_whole(value) != FORMAT:
        raise InputError(
            f"this version of calibrate reads format = {FORMAT}; upgrade it, or correct the number"
        )
    return FORMAT


def _flag(value: Any) -> Any:
    if str(value).strip().lower() not in ("true", "false"):
        raise InputError(f"must be true or false, not {_kind_of(value)}")
    return str(value).strip().lower() == "true"


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"must be text in quotes, not {_kind_of(value)}")
    return str(value).strip()


def _kind_of(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "a table" if isinstance(value, Mapping) else "a list"
    return repr(value)[:60]


Number = Annotated[float, PlainValidator(to_number)]
Positive = Annotated[Number, AfterValidator(_positive)]
Whole = Annotated[int, PlainValidator(to_whole)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Text = Annotated[str, BeforeValidator(_text)]
Expression = Annotated[Formula, PlainValidator(to_formula), PlainSerializer(plain_formula)]
Table = Annotated[dict[str, T], AfterValidator(FrozenDict)]
Formulas = Annotated[Table[Expression], BeforeValidator(_few_enough)]
Names = Annotated[
    tuple[Text, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
]


class Model(BaseModel):
    """Base class of the immutable objects that stand for a TOML table. Bad input raises InputError."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", populate_by_name=True, validate_default=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        return cls.normalise_keys(data) if isinstance(data, Mapping) else data

    @classmethod
    def normalise_keys(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        """Return `data` with its keys in their documented spelling. Refuse unknown and repeated keys."""
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        spellings = dict(zip(cls.model_fields, keys, strict=True)) | {key: key for key in keys}
        known: dict[str, Any] = {}
        for key, value in data.items():
            name = spellings.get(str(key).strip().casefold())
            if name is None or name in known:
                problem = "is given twice; keep one" if name else unknown("key", str(key), keys)
                raise InputError(problem, key=str(key))
            known[name] = value
        return known

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Build and validate the object from a dict with the keys of its file."""
        try:
            return cls.model_validate(data)
        except ValidationError as invalid:
            raise _first_error(invalid) from None

    def to_dict(self) -> dict[str, Any]:
        """Return the object as a dict with the keys of its file, leaving out those that were not set."""
        return {
            field.alias or name: _plain(getattr(self, name))
            for name, field in type(self).model_fields.items()
            if name in self.model_fields_set and getattr(self, name) not in (None, {}, "")
        }

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some keys changed, validated as a file is."""
        kept = self.normalise_keys({name: getattr(self, name) for name in self.model_fields_set})
        return self.from_dict(kept | self.normalise_keys(changes))


class Document(Displayed, Model):
    """Base class of the objects that stand for a whole TOML file: codes, statistics, studies and problems."""

    format: Annotated[Literal[1], BeforeValidator(_this_format)] = 1
    title: Text = ""
    notes: Text = ""
    _file: str = PrivateAttr("")
    _inputs: frozenset[Path] = PrivateAttr(frozenset())
    _reading_notes: Mapping[str, Note] = PrivateAttr(FrozenDict())

    @property
    def file(self) -> str:
        """The name of the file that the object was read from, for messages."""
        return self._file

    @property
    def inputs(self) -> frozenset[Path]:
        """The paths of all files that were read to build the object."""
        return self._inputs

    @property
    def reading_notes(self) -> Mapping[str, Note]:
        """The notes made while the file was read, by the key that each concerns."""
        return self._reading_notes

    @property
    def remarks(self) -> Mapping[str, Note]:
        """An alias of `reading_notes`, kept for compatibility with an earlier release."""
        return self._reading_notes

    def with_reading_notes(self, notes: Mapping[str, Note]) -> Self:
        """Return a copy whose `reading_notes` are `notes`."""
        copy = self.model_copy()
        copy._reading_notes = FrozenDict(notes)
        return copy

    def read_from(self, file: object, inputs: Iterable[Path] = ()) -> Self:
        """Return a copy whose `file` and `inputs` record where the object was read from."""
        copy = self.model_copy()
        copy._file, copy._inputs = str(file), frozenset(path.resolve() for path in set(inputs))
        return copy

    def replace(self, **changes: Any) -> Self:
        changed = super().replace(**changes)
        changed._file, changed._inputs, changed._reading_notes = self._file, self._inputs, self._reading_notes
        return changed

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT} | super().to_dict()

    def to_toml(self) -> str:
        """Return the text of a self-contained TOML file that loads as this object."""
        return dump_toml(self.to_dict())

    def _overview(self) -> tuple[str, Sections]:
        keys = {key: as_keys(value) for key, value in entries(self.to_dict()).items()}
        return self.title or self.file, {"Keys": keys}


def _plain(value: Any) -> Any:
    if isinstance(value, Model):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if callable(value) and not isinstance(value, Formula):
        return f"{FUNCTION_MARK} {getattr(value, '__name__', type(value).__name__)}>"
    return plain_formula(value) if isinstance(value, Formula) else value


def _first_error(invalid: ValidationError) -> InputError:
    error = invalid.errors(include_url=False)[0]
    path = [f"item {part + 1}" if isinstance(part, int) else part for part in error["loc"]]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        if cause.file:
            return cause
        return InputError(cause.problem, key=".".join([*path, cause.key] if cause.key else path))
    found = _kind_of(error["input"])
    problems = {
        "missing": "is missing; add it",
        "dict_type": f"must be a table, as in {{ name = value }}, not {found}",
        "model_type": f"must be a table, as in {{ key = value }}, not {found}",
        "tuple_type": f"must be a list in square brackets, not {found}",
    }
    return InputError(problems.get(error["type"], f"{error['msg']}; correct it"), key=".".join(path))
