"""TOML files as people type and save them."""

import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibrate import load_code, load_study
from calibrate.distributions import Variable
from calibrate.errors import InputError
from calibrate.files.toml import MAX_BYTES, dump_toml, parse_toml, read_toml

CODE = """format = 1
title = "Règles françaises"  # d'après l'Ingénieur
[factors]
gamma = 1.35
[combinations]
basic = "gamma * dead"
"""


@pytest.fixture
def code(tmp_path):
    def code(content):
        path = tmp_path / "règles.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_code(path)

    return code


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(code, encoding, line_end):
    read = code(CODE.replace("\n", line_end).encode(encoding))
    assert (read.title, read.factors) == ("Règles françaises", {"gamma": 1.35})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1.35", "1,35"),
        ("1.35", "1,35  # was 1,5"),
        ("1.35", "13,5e-1"),
        ("1.35", ".135e1"),
        ("1.35", '"1.35"'),
        ("1.35", '" 1,35 "'),
        ("= 1.35", "\xa0=\xa01.35"),
        ("format = 1", 'Format = "1"'),
        ("[factors]", "[Factors]"),
        ("basic", "élémentaire"),
        ("gamma", "γ_G"),
        ("gamma", "se\u0301curite\u0301"),
        ('"gamma * dead"', "“gamma × dead”"),
        ('"gamma * dead"', "„gamma * dead“"),
        ('"gamma * dead"', "«\xa0gamma * dead\xa0»"),
        ('"gamma * dead"', "‘gamma * dead’"),
    ],
)
def test_same_rule_as_the_clean_file(code, old, new):
    assert code(CODE.replace(old, new)).requirement({"dead": 2}) == pytest.approx(2.7)


def test_decimal_commas_in_an_inline_table_and_text_left_alone():
    document = parse_toml('x = { dist = "normal", mean = −1,5,cov = 0,1 }\nnote = "a = 1,5 [0,2, 0,4] é"')
    assert Variable.from_dict(document["x"]).resolve().distribution.moments() == pytest.approx((-1.5, 0.15))
    assert document["note"] == "a = 1,5 [0,2, 0,4] é"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.35", "1,350", r"factors\.gamma: '1,350' is ambiguous; write 1\.350 or 1350"),
        ("1.35", "1.234,5", r"line 4, 'gamma = 1\.234,5'.*as 1234\.5"),
        ("1.35", "135 %", "line 4.*no unit or %"),
        ("1.35", "nan", "not a finite number"),
        ("1.35", "2024-01-01", "must be a number"),
        ("1.35", "1.35\ngamma = 1.5", "line 5.*once"),
        ("1.35", "{ a = 1,\nb = 2 }", "line 4.*on one line"),
        ('"gamma * dead"', "gamma * dead", "line 6.*double quotes"),
        ("Règles", r"\gamma", "line 2.*single quotes"),
        ("[factors]", "[factor]", "Did you mean 'factors'"),
        ("format = 1", "format = 2", "upgrade"),
        pytest.param(CODE, "# nothing yet", "is empty", id="empty"),
    ],
)
def test_refusals_name_the_file_and_the_cure(code, old, new, message):
    with pytest.raises(InputError, match=rf"règles\.toml: .*{message}"):
        code(CODE.replace(old, new))


@pytest.mark.parametrize("numbers", ["[0,2, 0,4]", "[1, 1,5, 2.0]", "[0,25]", "[\n  0,2, # low\n  0,4,\n]"])
def test_lists_that_may_hold_decimal_commas_are_refused(numbers):
    with pytest.raises(InputError, match="seems to have decimal commas"):
        parse_toml(f"chi = {numbers}")


@pytest.mark.parametrize("numbers", ["[1,2,2,1]", "[0,1]", "[0, 25]", "[0.2,0.4, 0.6]", "[0,0.5, 1]"])
def test_plain_lists_are_read_as_toml_reads_them(numbers):
    assert parse_toml(f"chi = {numbers}") == tomllib.loads(f"chi = {numbers}")


@pytest.mark.parametrize(
    ("typed", "path"),
    [
        (r'"C:\new\table.csv"', "C:/new/table.csv"),
        (r'"C:\Users\Zoé\übung\uebung.xlsx"', "C:/Users/Zoé/übung/uebung.xlsx"),
        (r'"codes\nbc"', "codes/nbc"),
        (r'"\\server\share\t.csv"', "//server/share/t.csv"),
        (r'"C:\\new\\table.csv"', r"C:\new\table.csv"),
        (r"'C:\new\table.csv'", r"C:\new\table.csv"),
        (r'"caf\u00e9.csv"', "café.csv"),
    ],
)
def test_windows_paths(typed, path):
    document = parse_toml(f'Codes = ["a", # b = c\n{typed}]\nsituations.file = {typed}\nnotes = "a\\nb.csv"')
    assert document == {"Codes": ["a", path], "situations": {"file": path}, "notes": "a\nb.csv"}


@pytest.mark.parametrize("key", ["designed_to", "effects_from", "materials"])
def test_every_key_that_names_a_file_takes_a_windows_path(key):
    assert parse_toml(f'{key} = "rules\\new.toml"') == {key: "rules/new.toml"}


def test_a_study_finds_ids_in_any_case_and_files_by_windows_paths(tmp_path):
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / "new.toml").write_text(CODE, encoding="utf-16")
    text = 'codes = ["EN-1990", "rules\\new.toml"]\nmethod = "FORM"\ncases.floor = { Dead = 1,5 }'
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    study = load_study(tmp_path / "study.toml")
    assert ([code.id for code in study.codes], study.method) == (["en-1990", "new"], "form")
    assert study.effects_of("floor")["dead"]({}) == 1.5


@pytest.mark.parametrize(
    ("family", "names"),
    [
        ("lognormal", ["log-normal", "LogNormal", "Log Normal", "log-normale"]),
        ("gumbel", ["Gumbel", "extreme type I", "Extreme Value Type 1", "EV1"]),
        ("frechet", ["Fréchet", "extreme type II"]),
        ("normal", ["Gauss", "NORMAL"]),
    ],
)
def test_aliases_of_distributions(family, names):
    assert {Variable.from_dict({"dist": name, "mean": 1, "cov": 0.1}).dist for name in names} == {family}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = " + "[" * 5000, "nests over 20 deep"),
        ("a = " + "[" * 21 + "]" * 21, "nests over 20 deep"),
        ("a." * 2000 + "a = 1", "nests over 20 deep"),
        ('"a".' * 2000 + "a = 1", "nests over 20 deep"),
        ("a = " + "9" * 5000, "digits"),
        ("a = 0x" + "f" * 5000, "digits"),
        ("a = 1\n#" + "." * MAX_BYTES, "limit of 5 MB"),
    ],
    ids=["open lists", "lists", "keys", "quoted keys", "digits", "hexadecimal", "bytes"],
)
def test_limits(tmp_path, text, message):
    (tmp_path / "large.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "large.toml")


SIGNS = [*"ab=\"\"''\\#\n\n [],.{}015“”«é\0", '"""', "'''", "codes = ", "a = "]
awkward = st.lists(st.sampled_from(SIGNS), max_size=14).map("".join)


@settings(max_examples=250)
@given(awkward | awkward.map("a = {}".format) | awkward.map('a = """{}"""'.format))
def test_any_text_is_read_as_toml_reads_it_or_repaired_or_refused(text):
    try:
        document = parse_toml(text)
    except InputError:
        return
    try:
        strict = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return
    assert document == strict or "codes" in text


@settings(max_examples=40)
@given(st.dictionaries(awkward, awkward | st.lists(awkward | st.floats(-9, 9), max_size=3), min_size=1))
def test_what_is_written_reads_back_the_same(table):
    document = {"title": "a", "table": table, "outer": {"inner": {"inline": table}}}
    assert parse_toml(dump_toml(document)) == document


def test_a_file_pasted_with_its_markdown_fence():
    assert parse_toml("```toml\nperiod = 50\n```\n") == {"period": 50}
