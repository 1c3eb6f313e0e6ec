"""`calibrate check`: property tests of a code's rules."""

from tempfile import TemporaryDirectory

import typer

import calibrate
from calibrate.cli.console import progress_bar, say, show_json
from calibrate.cli.options import argument, flag, option
from calibrate.progress import report


def check(
    codes: list[str] = argument("Bundled ids or code files.", "CODE..."),
    seed: int = typer.Option(0, help="The same seed gives the same result.", metavar="N"),
    examples: int = typer.Option(60, help="More examples search harder.", metavar="N", min=1),
    as_json: bool = flag("--json", "Print the results as JSON."),
    against: str | None = option("The code in force, to compare sizes with.", "CODE"),
    strict: bool = flag("--strict", "Fail on a warning too."),
) -> None:
    """Test codes' rules for consistency. Exits with 1 if a property fails."""
    from hypothesis.configuration import set_hypothesis_home_dir

    from calibrate.testing import check_code

    loaded = [calibrate.load_code(code) for code in codes]
    results = []
    # Hypothesis would leave a cache in the user's folder.
    with TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        set_hypothesis_home_dir(cache)
        try:
            for done, code in enumerate(loaded):
                with progress_bar():
                    report(f"Checking {code.id}", done, len(loaded))
                    result = check_code(code, seed=seed, examples=examples, against=against, strict=strict)
                results.append(result)
                if not as_json:
                    say(f"{result}\n")
        finally:
            set_hypothesis_home_dir(None)
    failed = [result.code for result in results if not result.passed]
    if as_json:
        show_json([result.to_dict() for result in results])
    elif len(results) > 1:
        summary = f"{len(results) - len(failed)} of {len(results)} codes passed."
        say(f"{summary} Failed: {', '.join(failed)}." if failed else summary)
    if failed:
        raise typer.Exit(1)
