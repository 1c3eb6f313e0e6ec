"""The findings that compare codes, either in one design situation or by means over the same design situations."""

from collections.abc import Iterator, Mapping

import numpy as np

from calibrate.explaining.analysis import Analysis
from calibrate.explaining.band_causes import meaning_of
from calibrate.explaining.design_comparisons import DesignComparison
from calibrate.explaining.gaps import PARTS
from calibrate.notes import listed
from calibrate.number_formats import Band, band_text, chance, decimals_for, span_of_years, with_band

_CONFIDENCE = 0.95  # the share of the draws in which an order must hold
_NO_GAP = 0.005  # in beta
_LEAST_SHARE = 0.15  # of a band's variance, for a second cause to be named
# What a part of a gap must be like to lower beta, and to raise it, where a larger member is a safer one.
_ADJECTIVES = {
    "rules": ("more lenient", "stricter"),
    "load factors": ("lower", "higher"),
    "design resistances": ("higher", "lower"),
    "materials": ("weaker or more variable", "stronger or more uniform"),
    "nominal loads": ("lower", "higher"),
}


def material_change(ratio: float) -> str:
    """Write a ratio of amounts of material, as "26 % more material"."""
    change = abs(100 * (ratio - 1))
    text = f"{change:.{1 if change < 9.95 else 0}f}"
    return "the same material" if text == "0.0" else f"{text} % {'more' if ratio > 1 else 'less'} material"


def design_findings(analysis: Analysis) -> tuple[list[str], list[str]]:
    """Write sentences that compare the codes' betas at each typical design; return the main and the secondary ones."""
    main, further = list[str](), list[str]()
    for comparison in analysis.designs:
        words, is_first = _DesignWords(analysis, comparison), not main
        if len(comparison.table) == 1:
            main += [words.single()] if analysis.study.typical else []
        elif np.ptp(comparison.table["beta"]) < 0.5 * 10.0**-words.decimals and not comparison.is_lineage:
            main.append(f"{words.all_alike()} {words.causes()}")
        elif comparison.is_lineage:
            main += [words.change(), words.certainty()]
        elif len(comparison.table) == 2:
            main.append(words.extremes())
            causes = words.causes(f"For that {comparison.design.name} under")
            (main if is_first else further).append(f"{causes} {words.certainty()}")
        else:
            main.append(words.extremes())
            pair = [f"{words.pair()} {words.causes()}", words.certainty()]
            if is_first:
                main += pair
            else:
                further.append(" ".join(pair))
    return [text.strip() for text in main if text.strip()], [text.strip() for text in further if text.strip()]


class _DesignWords:
    """A writer of the sentences that compare two codes' reliability at one typical design."""

    def __init__(self, analysis: Analysis, comparison: DesignComparison) -> None:
        self.analysis, self.comparison, self.names = analysis, comparison, analysis.names
        self.beta, design = comparison.table["beta"], comparison.design
        self.subject, self.baseline = comparison.subject, comparison.baseline
        self.member = f"{'an' if design.name[:1].lower() in 'aeiou' else 'a'} {design.name}"
        self.described = f"{self.member} ({design.conditions})" if design.conditions else self.member
        member = analysis.study.members[design.place["member"]]
        self.is_monotonic = _is_monotonic(analysis, [member])
        self.period = f"in {span_of_years(analysis.study.period_of(member))}"
        self.decimals = decimals_for(*map(comparison.band, self.beta.index))

    def _code(self, name: str) -> str:
        """Name a code, with its country if the codes are from several and the name does not say it."""
        study, text = self.analysis.study, self.names.code(name)
        country, is_mixed = study.code(name).country, len({code.country for code in study.codes}) > 2
        is_mixed &= name != self.analysis.reference
        return f"{text} ({country})" if is_mixed and country and country not in text else text

    def _risk(self, code: str, period: str = "") -> str:
        band, spec = self.comparison.band(code), f"z.{self.decimals}f"
        interval = f", band {text}" if (text := band_text(band, spec)) else ""
        frequency = chance(self.comparison.table["pf"][code], band)
        return f"{' '.join(filter(None, [frequency, period]))} (β {self.beta[code]:{spec}}{interval})"

    def _holds(self, higher: str, lower: str) -> bool:
        """Tell whether code `higher` is as safe as `lower` or safer in nearly all samples of the uncertain inputs."""
        drawn, bands = self.comparison.drawn, self.analysis.bands
        if drawn is None or bands is None:
            return True
        return bool((drawn[higher] - drawn[lower] > -_NO_GAP)[: bands.draws.count].mean() >= _CONFIDENCE)

    def single(self) -> str:
        code = self.beta.index[0]
        risk = self._risk(code, self.period)
        return f"Under {self.names.code(code)}, {self.described} has a chance of failure of {risk}."

    def all_alike(self) -> str:
        codes = self.names.of_codes(self.beta.index) if len(self.beta) < 4 else f"All {len(self.beta)} codes"
        risk = self._risk(self.baseline, self.period)
        return f"{codes} give {self.described} much the same chance of failure: {risk}."

    def extremes(self) -> str:
        safest, least = str(self.beta.idxmax()), str(self.beta.idxmin())
        if len(self.beta) == 2:
            return (
                f"For {self.described}, {self._code(safest)} is safer than {self._code(least)}. The chance of "
                f"failure is {self._risk(safest, self.period)}, against {self._risk(least)}."
            )
        text = (
            f"For {self.described}, the safest of {len(self.beta)} codes is {self._code(safest)}, with a chance of "
            f"failure of {self._risk(safest, self.period)}. The least safe is {self._code(least)}, with "
            f"{self._risk(least)}."
        )
        is_open = {
            "first": not all(self._holds(safest, other) for other in self.beta.index),
            "last": not all(self._holds(other, least) for other in self.beta.index),
        }
        places = " or ".join(place for place, is_so in is_open.items() if is_so)
        return f"{text} Within the bands, another code could come {places}." if places else text

    def pair(self) -> str:
        verb = "built" if self.analysis.study.is_as_built else "designed"
        return (
            f"A{self.member[1:]} {verb} to {self._code(self.subject)} has a chance of "
            f"failure of {self._risk(self.subject, self.period)}, against {self._risk(self.baseline)} under "
            f"{self.names.code(self.baseline)}."
        )

    def causes(self, lead: str = "Under") -> str:
        effects = _effects_on_beta(self.comparison.parts, self.decimals, self.is_monotonic)
        return f"{lead} {self.names.code(self.subject)}, {effects}." if effects else ""

    def change(self) -> str:
        """Write how the failure probability changed from the older to the newer of the two codes, and why."""
        study = self.analysis.study
        old, new = sorted((self.subject, self.baseline), key=lambda name: study.code(name).year or 0)
        rise = self.beta[new] - self.beta[old]
        verb = "went" if abs(rise) < 0.05 else "fell" if rise > 0 else "rose"
        text = (
            f"From {self.names.code(old)} to {self.names.code(new)}, the chance that {self.described} fails "
            f"{self.period} {verb} from {self._risk(old)} to {self._risk(new)}."
        )
        sign = 1 if new == self.subject else -1
        parts = {name: sign * part for name, part in self.comparison.parts.items()}
        if effects := _effects_on_beta(parts, self.decimals, self.is_monotonic, past=True):
            text += f" {effects[0].upper()}{effects[1:]}."
        for word, code in (("safest", str(self.beta.idxmax())), ("least safe", str(self.beta.idxmin()))):
            if min(abs(self.beta[code] - self.beta[end]) for end in (old, new)) >= 0.1:
                text += f" It was {word} under {self.names.code(code)}, at {self._risk(code)}."
        return text

    def certainty(self) -> str:
        """Say whether the safer code stays safer within the 90 % interval; if not, name the inputs that decide it."""
        comparison, bands = self.comparison, self.analysis.bands
        lower, higher = sorted((self.subject, self.baseline), key=self.beta.__getitem__)
        low, high = comparison.band(self.subject, "gap") or (0.0, 0.0)
        ends = (low, high) if higher == self.subject else (-high, -low)
        if bands is None or not band_text(ends, spec := f"z.{decimals_for(ends)}f"):
            return ""
        safer, other = self.names.code(higher), self.names.code(lower)
        least, most = (float(f"{end:{spec}}") for end in ends)
        if least > 0:
            return f"The order holds within the bands: β is {band_text(ends, spec)} higher under {safer}."
        text = (
            f"The bands cannot tell the two apart: β under {other} could be {most:{spec}} lower than under "
            f"{safer}, or {f'{-least:{spec}} higher' if least else 'the same'}."
        )
        causes = comparison.causes_of_gap(bands.draws)
        steps = []
        for parameter, _ in causes[:1] + [pair for pair in causes[1:2] if pair[1] >= _LEAST_SHARE]:
            meaning, code = meaning_of(self.analysis.study, parameter), self.names.code(parameter.owner)
            if parameter.members:
                steps.append(f"measure {meaning} in members built to {code}")
            else:
                steps.append(f"look up {meaning} in {code}" if parameter.owner else f"measure {meaning}")
        return f"{text} To narrow that most, {', and '.join(steps)}." if steps else text


def _is_monotonic(analysis: Analysis, members: list[str]) -> bool:
    """Tell whether beta is sure to rise with member size, which holds unless a member has a custom limit state."""
    return not any(own.members[name].limit_state for own in analysis.study.all_statistics for name in members)


def _effects_on_beta(
    parts: Mapping[str, float], decimals: int, is_monotonic: bool, past: bool = False
) -> str:
    """Write the causes of a difference in beta between two codes, as in "stricter rules raise β by 1.9".

    How a margin is divided between load factors and resistance is a matter of format, so the two are added up,
    unless only one of them counts.
    """
    least, parts = 0.5 * 10.0**-decimals, dict(parts)
    parts["design resistances"] = parts.pop("resistance")
    if min(abs(parts["load factors"]), abs(parts["design resistances"])) >= least:
        parts["rules"] = parts.pop("load factors") + parts.pop("design resistances")
    clauses: list[str] = []
    for name, part in sorted(parts.items(), key=lambda item: -abs(item[1])):
        if abs(part) >= least:
            verb = (("reduce", "raise"), ("reduced", "raised"))[past][part > 0]
            subject = f"{_ADJECTIVES[name][part > 0] if is_monotonic else 'the'} {name}"
            clauses.append(f"{subject} {verb} {'it' if clauses else 'β'} by {abs(part):.{decimals}f}")
    return listed(clauses)


def findings_on_means(analysis: Analysis) -> Iterator[str]:
    """Write sentences that compare mean betas: of all codes if they cover the same designs, otherwise of two codes."""
    standing, names, reference = analysis.standing, analysis.names, analysis.reference
    if analysis.covers_alike:
        gaps = standing["gap"]
        codes = [*gaps[gaps < 0].nsmallest(1).index, *gaps[gaps > 0].nlargest(1).index]
    else:
        codes = [own.subject for own in analysis.designs[:1] if own.subject in standing.index]
    for code in codes:
        row = standing.loc[code].to_dict()
        band: Band = (row["gap_low"], row["gap_high"]) if analysis.bands else None
        decimals = decimals_for(band, analysis.band_of_mean(code), analysis.band_of_mean(reference))
        if abs(row["gap"]) < 0.5 * 10.0**-decimals:
            continue
        means = f"{row['code_mean']:.{decimals}f}, against {row['reference_mean']:.{decimals}f}"
        if analysis.covers_alike and len(standing) > 1:
            end = "highest" if row["gap"] > 0 else "lowest"
            text = f"Over all members and loads, {names.code(code)} has the {end} mean β: "
        else:
            text = f"Over all the members and loads that both codes cover, the mean β under {names.code(code)} is "
        shown = round(row["code_mean"], decimals) - round(row["reference_mean"], decimals)
        gap = "The gap" if abs(shown - round(row["gap"], decimals)) < 0.05 else "Before rounding, the gap"
        text += f"{means} under {names.code(reference)}. "
        text += f"{gap} is {with_band(row['gap'], band, decimals, '+')}"
        if analysis.gaps is not None:
            is_monotonic = _is_monotonic(analysis, analysis.study.members)
            parts = {part: float(analysis.gaps[part][code]) for part in PARTS}
            if effects := _effects_on_beta(parts, decimals, is_monotonic):
                text += f": {effects}"
        yield f"{text}."
    if analysis.covers_alike and len(analysis.study.members) > 1:
        yield from _widest_gap(analysis)


def _widest_gap(analysis: Analysis) -> Iterator[str]:
    """Yield a sentence on the code and member whose mean beta is furthest from the reference code's, if significant."""
    table, names = analysis.comparison, analysis.names
    gaps = (table["beta_mean"] - table["reference_mean"]).abs()
    if table.empty or gaps.max() < 0.05 or (row := table.iloc[gaps.argmax()]).get("holds", 1.0) < _CONFIDENCE:
        return
    code, member = table.index[int(gaps.argmax())]
    decimals = decimals_for((row["gap_low"], row["gap_high"]) if analysis.bands else None)
    material = f", with {material_change(row['material'])}" if np.isfinite(row["material"]) else ""
    yield (
        f"The widest gap is for the {names(member)}: a mean β of {row['beta_mean']:.{decimals}f} under "
        f"{names.code(code)}{material}, against {row['reference_mean']:.{decimals}f} under "
        f"{names.code(analysis.reference)}."
    )
