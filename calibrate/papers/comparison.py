"""The comparison of a paper's printed values with recomputed ones. Each verdict is derived from the numbers."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from calibrate.charts import Chart
from calibrate.display import Displayed, Sections, numbered
from calibrate.files.output import json_ready
from calibrate.notes import Kind, Note
from calibrate.result_base import Result

VERDICTS = ("agrees", "differs", "copied", "new")


@dataclass(frozen=True, kw_only=True, repr=False)
class ComparedValue(Displayed):
    """One value of a paper, as printed and as computed here.

    Attributes
    ----------
    item : str
        What the value is, with its unit.
    printed : float or None
        None where the paper prints no value. `as_printed` keeps the paper's own digits.
    computed : float
    verdict : str
        "agrees" within half a unit of the last printed digit, or "differs". It is "copied" where our input
        was taken from that very value, and "new" where the paper prints none.
    reason : str
        Why the two values differ. `note` holds any other comment, and `remark` joins the two.

    Examples
    --------
    >>> compare("Real safety", "1.70", 1.706, "A misprint.").verdict
    'differs'
    """

    item: str
    printed: float | None
    computed: float
    verdict: str
    reason: str = ""
    note: str = ""
    as_printed: str = ""

    @property
    def as_computed(self) -> str:
        """The computed value as text, with one more significant digit than the paper prints, and at least four."""
        printed_digits = len(Decimal(self.as_printed or 0).as_tuple().digits)
        whole_digits = len(f"{abs(self.computed):.0f}") if abs(self.computed) < 1e7 else 0
        return f"{self.computed:.{max(4, printed_digits + 1, whole_digits)}g}"

    @property
    def remark(self) -> str:
        return " ".join(text for text in (self.reason, self.note) if text)

    def _overview(self) -> tuple[str, Sections]:
        values = {"printed": self.as_printed, "computed": self.as_computed, "remark": self.remark}
        return self.item, {self.verdict: {label: text for label, text in values.items() if text}}


@dataclass(frozen=True, kw_only=True, repr=False)
class Reproduction(Result):
    """The result of `reproduce`: a paper's printed values beside the recomputed ones, and the conclusion.

    Attributes
    ----------
    paper, citation : str
        The paper's id and its full reference.
    finding : str
        The conclusion in words.
    rows : tuple of ComparedValue
    charts : tuple of Chart
        The data of the figures.
    assumptions : tuple of str
        The inputs that are ours and not the paper's.

    Examples
    --------
    >>> from calibrate.papers import reproduce
    >>> reproduce("gilg-1964").to_records()[0]["printed"]
    1.3
    """

    paper: str
    citation: str
    finding: str
    rows: tuple[ComparedValue, ...]
    charts: tuple[Chart, ...] = ()
    assumptions: tuple[str, ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        """How many values have each verdict."""
        return {verdict: sum(row.verdict == verdict for row in self.rows) for verdict in VERDICTS}

    @property
    def recomputed(self) -> bool:
        """Whether any printed value was recomputed. If not, the paper's method was only applied to assumed inputs."""
        return any(row.verdict in ("agrees", "differs") for row in self.rows)

    @property
    def standing(self) -> str:
        """A sentence that says whether the paper was recomputed, and how many of its printed values agree."""
        counts = self.counts
        if self.recomputed:
            return f"Recomputed: {_printed_values(counts['agrees'], counts['differs'], counts['copied'])}"
        if counts["copied"]:
            return "Applied, not recomputed: the printed values shown were copied into our inputs."
        return "Applied, not recomputed: there is no printed value to compare."

    def to_records(self) -> list[dict[str, Any]]:
        """Return a dict for each row, as `calibrate reproduce --json` prints it."""
        return [
            json_ready({"paper": self.paper, **asdict(row), "paper_recomputed": self.recomputed})
            for row in self.rows
        ]

    @cached_property
    def records(self) -> tuple[Note, ...]:  # type: ignore[override]
        """The finding, the assumed inputs, and a warning for each value that differs for no known reason."""
        unexplained = (row.item for row in self.rows if row.verdict == "differs" and not row.reason)
        return (
            Note(Kind.FINDING, self.finding),
            *(Note(Kind.INPUT, text) for text in self.assumptions),
            *(
                Note(Kind.WARNING, f"{item}: differs from the paper for no known reason.")
                for item in unexplained
            ),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the charts as plain data that `json.dumps` accepts."""
        names = ("paper", "citation", "finding", "assumptions", "recomputed", "counts", "warnings")
        plain: dict[str, Any] = json_ready({name: getattr(self, name) for name in names})
        return plain | {"rows": self.to_records()}

    def _overview(self) -> tuple[str, Sections]:
        sentences = numbered(re.split(r"(?<=\.) (?=[A-Z])", self.finding))
        return self.citation, {"Finding": sentences, "Values by verdict": self.counts}


def tally(papers: Sequence[Reproduction]) -> str:
    """Write a summary of how many papers were recomputed, and how many of their printed values agree."""
    recomputed = sum(paper.recomputed for paper in papers)
    said = f"Papers recomputed: {recomputed} of {len(papers)}."
    if recomputed < len(papers):
        said += " The rest have no printed value to compare, and are only applied."
    totals = (sum(paper.counts[verdict] for paper in papers) for verdict in ("agrees", "differs", "copied"))
    return f"{said} In all, {_printed_values(*totals)}" if recomputed else said


def _printed_values(agree: int, differ: int, copied: int) -> str:
    said = f"agreement with print in {agree} of {agree + differ} values"
    return f"{said}, not counting {copied} copied into our inputs." if copied else f"{said}."


def compare(item: str, printed: str, computed: float, reason: str = "", *, note: str = "") -> ComparedValue:
    """Compare a computed value with a paper's printed one. `reason` is shown only if they differ.

    They agree within half a unit of the last digit of `printed`: write "1.70", or "2.33e3" for tens.
    """
    digits = Decimal(printed)
    half_unit = 0.5 * 10.0 ** int(digits.as_tuple().exponent)
    agrees = abs(computed - float(digits)) <= half_unit * (1 + 1e-9)
    return ComparedValue(
        item=item,
        printed=float(digits),
        computed=float(computed),
        verdict="agrees" if agrees else "differs",
        reason="" if agrees else reason,
        note=note,
        as_printed=printed,
    )


class Worksheet:
    """Collects the compared values and the charts of one paper, in the order in which they are shown.

    `module` is the `__name__` of the paper's module, which gives the paper its id.
    """

    def __init__(self, module: str) -> None:
        self.paper = module.rpartition(".")[2].replace("_", "-")
        self.rows: list[ComparedValue] = []
        self.charts: list[Chart] = []

    def compare(self, item: str, printed: str, computed: float, reason: str = "", *, note: str = "") -> None:
        """Add a printed value beside the computed one, with the verdict of the function `compare`."""
        self.rows.append(compare(item, printed, computed, reason, note=note))

    def copied(self, item: str, printed: str, ours: float, note: str = "") -> None:
        """Add a printed value that was copied into the inputs, so that a match counts as "copied", not "agrees"."""
        row = compare(item, printed, ours, note=note)
        self.rows.append(replace(row, verdict="copied") if row.verdict == "agrees" else row)

    def new(self, item: str, computed: float, note: str = "") -> None:
        """Add a value that the paper does not print."""
        row = ComparedValue(item=item, printed=None, computed=float(computed), verdict="new", note=note)
        self.rows.append(row)

    def chart(self, title: str, x_label: str, y_label: str, **options: Any) -> None:
        """Start a chart, on which `line` and `points` then draw. `options` are further fields of `Chart`."""
        self.charts.append(Chart(title=title, x_label=x_label, y_label=y_label, **options))

    def line(self, label: str, x: ArrayLike, y: ArrayLike) -> None:
        self.charts[-1] = replace(self.charts[-1], lines={**self.charts[-1].lines, label: (x, y)})

    def points(self, label: str, x: ArrayLike, y: ArrayLike) -> None:
        self.charts[-1] = replace(self.charts[-1], points={**self.charts[-1].points, label: (x, y)})

    def conclude(self, *, citation: str, finding: str, assumptions: tuple[str, ...]) -> Reproduction:
        return Reproduction(
            paper=self.paper,
            citation=citation,
            finding=finding,
            rows=tuple(self.rows),
            charts=tuple(self.charts),
            assumptions=assumptions,
        )
