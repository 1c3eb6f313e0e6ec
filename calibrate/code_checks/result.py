"""The results of `check_code`: for a whole code, for one property, and for one counterexample."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from calibrate.display import Sections, numbered
from calibrate.notes import Note
from calibrate.result_base import ResultWithNotes

Status = Literal["passed", "failed", "warning", "acknowledged", "not applicable", "merged"]


@dataclass(frozen=True)
class Place:
    """An entry of a code's file: its dotted `key`, and the number and `text` of its line. A dict has no `line`."""

    file: str
    line: int | None
    key: str
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.text}" if self.line else f"{self.file}: {self.key}"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One counterexample to a property.

    Attributes
    ----------
    name : str
        "property.subject", by which the code's `[acknowledged]` can name it.
    message : str
        The counterexample in words.
    cases : tuple of dict
        The inputs that show it: one set, or two to compare.
    weak_sources : tuple of str
        The unverified or assumed entries of the rule at fault.
    acknowledged : str
        The reason that the code's file gives for it, if any.
    places : tuple of Place
        The entries that may cause it, the likeliest first.
    """

    name: str
    message: str
    cases: tuple[Mapping[str, float], ...] = ()
    weak_sources: tuple[str, ...] = ()
    acknowledged: str = ""
    places: tuple[Place, ...] = ()


@dataclass(frozen=True, kw_only=True)
class SizeRatio:
    """The size that a draft requires over that of the code in force, in one case.

    Attributes
    ----------
    loads, values : dict
        The load effects, and the strengths and member ratios, at the nominal values of the default statistics.
    combinations : tuple of str
        The combinations that govern, in the draft and in the code in force.
    places : tuple of Place
        The draft's entries that bear on the case and differ.
    """

    ratio: float
    member: str
    loads: Mapping[str, float]
    values: Mapping[str, float]
    combinations: tuple[str, str]
    places: tuple[Place, ...]

    def __str__(self) -> str:
        inputs = ", ".join(f"{name} = {value:.6g}" for name, value in {**self.loads, **self.values}.items())
        case = f"for {self.member} with {inputs} (combination {' against '.join(self.combinations)})"
        return "\n      ".join([f"{self.ratio:.4g} times the size, {case}.", *map(str, self.places[:1])])


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Where a draft requires the `least` and the `greatest` size, against the code in force.

    Attributes
    ----------
    code : str
        The id of the code in force.
    least, greatest : SizeRatio
        Over loads that all act toward failure.
    helping : dict of SizeRatio
        The "least" and the "greatest" where a permanent load of half another load helps; empty if none can.
    not_compared : tuple of str
        The members and loads that only one of the codes covers.
    """

    code: str
    least: SizeRatio
    greatest: SizeRatio
    helping: Mapping[str, SizeRatio]
    not_compared: tuple[str, ...]

    def __str__(self) -> str:
        lines = [f"  Against {self.code}, under each code's own nominal loads:"]
        groups = {"": (self.least, self.greatest), " with a helping load": tuple(self.helping.values())}
        for title, ends in groups.items():
            if ends and all(abs(end.ratio - 1) < 1e-9 for end in ends):
                lines.append(f"    The sizes are the same{title}.")
            else:
                words = zip(("Least", "Greatest"), ends, strict=False)
                lines += [f"    {word}{title}: {end}" for word, end in words]
        if self.not_compared:
            lines.append(f"    Only one of the codes covers {', '.join(self.not_compared)}.")
        return "\n".join(lines)


@dataclass(frozen=True, kw_only=True)
class PropertyResult:
    """The outcome of testing one property of a code.

    Attributes
    ----------
    name, statement : str
        The property's name, and what it asks in words.
    status : str
        "passed", "failed", "warning", "acknowledged", "not applicable", or "merged" if its findings have
        the same cause as those of another property, and are given there.
    """

    name: str
    statement: str
    status: Status
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class CheckResult(ResultWithNotes):
    """The outcome of `check_code` for one code. `str()` gives the full account; index it by a property's name.

    Attributes
    ----------
    code : str
        The code's id.
    records : tuple of Note
        A warning for each finding that the code does not acknowledge, and then the `notes`.
    strict : bool
        Whether a warning fails the code.

    Examples
    --------
    >>> from calibrate.testing import check_code
    >>> check_code({"combinations": {"basic": "1.4 * dead"}})["no-jumps"].status
    'passed'
    """

    code: str
    seed: int
    properties: tuple[PropertyResult, ...]
    records: tuple[Note, ...] = ()
    against: Comparison | None = None
    strict: bool = False

    @property
    def passed(self) -> bool:
        """Whether no property failed. Acknowledged findings never fail a code, and warnings only if `strict`."""
        failing = ("failed", "warning") if self.strict else ("failed",)
        return all(result.status not in failing for result in self.properties)

    def __getitem__(self, name: str) -> PropertyResult:
        return {result.name: result for result in self.properties}[name]

    def to_dict(self) -> dict[str, Any]:
        verdict = {"code": self.code, "passed": self.passed, "seed": self.seed}
        keys = verdict | {"properties": tuple(map(_as_dict, self.properties)), "notes": self.notes}
        return keys | ({"against": _as_dict(self.against)} if self.against else {})

    def _overview(self) -> tuple[str, Sections]:
        title = f"{self.code}: {'passed' if self.passed else 'FAILED'} (seed {self.seed})"
        statuses = {result.name: result.status for result in self.properties}
        return title, {"Properties": statuses, "Warnings": numbered(self.warnings)}

    def __str__(self) -> str:
        lines = [self._overview()[0]]
        for result in self.properties:
            status = "FAILED" if result.status == "failed" else result.status
            lines.append(f"  {status:<15}{result.name:<21}{result.statement}")
        for result in self.properties:
            for finding in result.findings:
                verdict = "acknowledged" if finding.acknowledged else result.status
                lines += ["", f"  {finding.name} ({verdict})", f"    {finding.message}"]
                lines += [f"    {place}" for place in finding.places[:1]]
                if finding.acknowledged:
                    lines.append(f"    Reason: {finding.acknowledged}")
                if weak := ", ".join(finding.weak_sources):
                    lines.append(
                        f"    This may be a gap in the file's sources and no flaw of the code: {weak}."
                    )
        if self.against:
            lines += ["", str(self.against)]
        if self.notes:
            lines += ["", *(f"  Note: {note}" for note in self.notes)]
        return "\n".join(lines)


def _as_dict(part: PropertyResult | Comparison) -> dict[str, Any]:
    return asdict(part, dict_factory=lambda pairs: {key: value for key, value in pairs if key != "text"})
