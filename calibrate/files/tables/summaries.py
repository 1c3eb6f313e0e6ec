"""Recognising summary rows (total, mean, limit) by their labels, and by comparing their numbers with the data."""

import math
import re
import unicodedata
from functools import cache

import numpy as np

from calibrate.files.tables.cells import Cell, Row, readings, text_of

_TOTAL = (
    r"(?:grand |sub-? ?|sous[- ])?tota(?:l|ls|ux|is)|sum|somme|(?:zwischen|gesamt)?summe|"
    r"(?:ins)?gesamt(?:ergebnis)?|soma|(?:sub)?totaal|(?:sub)?totale|合計|合计|小計|小计"
)
_STATISTIC = (
    r"mean|average|avg|moyenne|moy|mittel(?:wert)?|durchschnitt|mw|ø|media|median[ea]?|"
    r"promedio|gemiddelde?|medel(?:varde)?|srednia|平均[値值]?|"
    r"s\.?d|st(?:d|andard)?\.? ?(?:dev(?:iation)?)|std|ecart[- ]type|"
    r"standardabweichung|stabw|desvio[- ]padrao|"
    r"c\.?o\.?v|cv|variance|varianz|variancia|coef\w*\.? (?:of|de) varia\w+|variationskoeffizient|"
    r"m(?:in|ax)(?:imum|imo)?|count|n|anzahl|nombre|contagem"
)
_LIMIT = (
    r"limit[es]{0,2}|spec(?:s|ified|ifications?)?(?!\W*\d{1,3}\b)|require(?:d|ments?)|req|[lu][sct]l|"
    r"tolerances?|allow(?:ed|able)|permissible|acceptance|criteri(?:on|a)|guaranteed|"
    r"soll(?:wert)?|(?:grenz|nenn|mindest|hochst)werte?|anforderung(?:en)?|vorgabe|toleranz|"
    r"exigences?|requis|exigido|especificacao"
)
_DERIVED = (  # and other words that may also name a case
    r"nominal|target|characteristic|fractile|quantile|percentile|quartile|range|skew(?:ness)?|kurtosis|"
    r"st(?:d|andard)?\.? ?err(?:or)?|lowest|highest|charakteristisch\w*|spannweite|caracteristi\w+"
)
_QUALIFIER = r"(?: (?:value|values|generale?|geral|of .*|des? .*|\d{4}\W.*|[(\[].*))?[ .:=]*"
SUMMARY = re.compile(rf"(?:(?:overall|sample|valeur|valor) )?(?:({_TOTAL})|{_STATISTIC}){_QUALIFIER}")
SUMMARY_WORD = re.compile(rf"(?<![\w-])(?!n\b)(?:{_TOTAL}|{_STATISTIC})(?![\w-])")
_LIMIT_WORD = re.compile(rf"(?<![\w-])(?:{_LIMIT})(?![\w-])")
_DERIVED_WORD = re.compile(rf"(?<![\w-])(?:{_DERIVED})(?![\w-])")


def label_of(row: Row) -> Cell:
    return row.cells[0] or next(cell for cell in row.cells if cell != "")


def plain(cell: Cell) -> str:
    """Return a label in lower case and without accents."""
    text = text_of(cell)[:100].casefold()
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def summary_of(row: Row) -> re.Match[str] | None:
    """Return the regex match if a row's label names a statistic such as "mean", else None. Group 1 marks a total."""
    label = label_of(row)
    return SUMMARY.fullmatch(plain(label)) if isinstance(label, str) else None


def summary_kind(row: Row) -> str:
    """Classify a row by the words of its label, as "a limit", "a summary" or "" (data)."""
    label = label_of(row)
    if not isinstance(label, str):
        return ""
    words = plain(label).replace("_", " ")
    if _LIMIT_WORD.search(words):
        return "a limit"
    return "a summary" if summary_of(row) or SUMMARY_WORD.search(words) or _DERIVED_WORD.search(words) else ""


def matches_statistic(rows: list[Row], data: list[Row]) -> bool:
    """Tell whether any of `rows` looks like a summary: half its numbers equal their column's sum, mean or sd."""
    return chance_of_match(rows, data) < math.inf


def chance_of_match(rows: list[Row], data: list[Row]) -> float:
    """Estimate how likely it is mere coincidence that a suspected summary row equals the sum, mean or sd of `data`.

    Return the least such probability among `rows`, or infinity if none matches. Minima, maxima and means of equal
    values are ignored, since ordinary data repeat them.
    """

    @cache
    def statistics(column: int, mark: str) -> list[tuple[float, float]]:
        """List a column's sum, mean and sd as (statistic, width of the range in which a datum might fall)."""
        x = np.array([value for row in data if (value := readings(row.at(column)).get(mark)) is not None])
        if len(x) < 2:
            return []
        with np.errstate(all="ignore"):
            total, spread = float(x.sum()), float(np.ptp(x))
            if spread:
                return [(total, max(abs(total), spread)), (float(x.mean()), spread), (x.std(ddof=1), spread)]
            return [(total, abs(total))] if total else []

    def chance(cell: Cell, column: int) -> float:
        text = text_of(cell)
        decimals = re.search(r"[.,](\d+)", text)
        rounding = 0.51 * 10.0 ** -(len(decimals[1]) if decimals else 0)
        if text.endswith("%"):
            rounding /= 100
        chances = [
            min(2 * rounding / reach, 1.0)
            for mark, value in readings(cell).items()
            for each, reach in statistics(column, mark)
            if abs(each - value) <= min(rounding, 0.01 * abs(value)) + 1e-9 * abs(value)
        ]
        return min(chances, default=math.inf)

    least = math.inf
    for row in rows[:20]:
        chances = [chance(row.cells[at], at) for at in row.filled()[:20] if readings(row.cells[at])]
        agreeing = [each for each in chances if each < math.inf]
        if 2 * len(agreeing) >= len(chances) > 0:
            least = min(least, math.prod(agreeing))
    return least
