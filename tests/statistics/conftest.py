import pytest


@pytest.fixture
def csv_file(tmp_path):
    """Writes lines to a CSV file, and gives its path."""

    def write(*lines):
        (tmp_path / "data.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "data.csv"

    return write
