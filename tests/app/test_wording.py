"""The workbench's messages name its fields, and no flag."""

import ast
import re
from pathlib import Path

import calibrate
from calibrate.app.wording import in_screen_words

PACKAGE = Path(calibrate.__file__).parent
# Only options that the workbench never sets lead to the messages with these.
OUT_OF_REACH = {"--period", "--method", "--zeros", "--min-years", "--json"}


def texts_in(*folders):
    for path in (path for folder in folders for path in (PACKAGE / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Constant)
                and isinstance(node.value, str)
                and "plain maxima" not in node.value
            ):
                yield node.value


def test_every_flag_in_a_message_on_data_has_a_field():
    texts = [
        text for text in texts_in("statistics/fitting", "files/tables", "resistance_factors") if " --" in text
    ]
    assert len(texts) > 15
    left = {flag for text in texts for flag in re.findall(r"--[a-z][a-z-]*", in_screen_words(text, "data"))}
    assert left - OUT_OF_REACH == set()


def test_a_flag_with_a_value_and_a_key_become_labels():
    assert in_screen_words("give --missing 0.", "data") == "give 0 under “Codes for a missing value”."
    assert in_screen_words("name it with the option `sheet`", "data") == "name it with “Sheet”"
    assert (
        in_screen_words("`within` sets that cov", "member") == "“Its cov within one structure” sets that cov"
    )


def test_a_variables_key_becomes_words():
    said = in_screen_words("members.rc-beam.variables.fc.measured lies far off", "member")
    assert said == "fc of rc-beam, as measured, lies far off"


def test_a_key_within_a_sentence_becomes_its_field():
    said = in_screen_words("cases.wind.dead is negative where grid.chi is above 1.", "study")
    assert said == "Load cases, wind, dead is negative where Ranges (tab Load cases), chi is above 1."
