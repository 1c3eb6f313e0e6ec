"""Text tables as people save them."""

import numpy as np
import pytest

from calibrate.errors import InputError
from calibrate.files.tables import read_table

NAN = np.nan
CLEAN = "year,load\n1941,1234.5\n1942,987.25\n1943,-3\n"
LOADS = [1234.5, 987.25, -3]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    table = read(CLEAN.replace("load", "Résistance").replace("\n", line_end).encode(encoding))
    assert table.columns == ("year", "Résistance")
    assert table.rows == (2, 3, 4)
    assert table.numbers("resistance").tolist() == LOADS


@pytest.mark.parametrize(
    "text",
    [
        "year;load\n1941;1234,5\n1942;987,25\n1943;-3",
        "year;load\n1941;1.234,5\n1942;987,25\n1943;−3",
        "year\tload\n1941\t1\u202f234,5\n1942\t987,25\n1943\t-3",
        "year|load\n1941|1'234.5\n1942|987.25\n1943|-3",
        'year,load\n1941,"1,234.5"\n1942,987.25\n1943,-3',
        'year,load\n1941,"1234,5"\n1942,"987,25"\n1943,-3',
        "year   load\n1941  1234.5\n1942  987.25\n1943  -3",
        "sep=;\nyear;load\n1941;1,2345E+03\n1942;987,25\n1943;-3",
        "load\n1234,5\n987,25\n-3",
        "load\n1.234,5\n987,25\n-3",
        "load\n1,234.5\n987.25\n-3",
        "Snow, Lisbon\nload\nkN\n1234,5\n987,25\n-3\n\nSource: IPMA, 2020",
        "load;\n1234,5;\n987,25;\n-3;",
        "Snow, Lisbon\n" + CLEAN,
        "Snow, Lisbon, 1941 to 1943\n\n" + CLEAN,
        "Snow; yearly\n" + CLEAN,
        "Snow loads,\n,\n" + CLEAN + ",\n,\n",
        "# made by a logger\n# version 2\n" + CLEAN + "# end\n",
        "Station,Lisbon\nHeight,10\n\n" + CLEAN,
        "Height,10\n" + CLEAN,
        "year,load\n-,kN/m²\n1941,1234.5\n\n1942,987.25\n1943,-3",
        "year,load\n[a],[blows/ft]\n1941,1234.5\n1942,987.25\n1943,-3",
        "year,load\n,-\n1941,1234.5\n1942,987.25\n1943,-3",
        "year,load\nJahr,kN\n1941,1234.5\n1942,987.25\n1943,-3",
        " Year , LOAD (kN) \n1941, 1234.5 \n1942, 987.25,\n1943,-3",
        ",load\n0,1234.5\n1,987.25\n2,-3",
        ";;\n;year;load\n;1941;1234,5\n;1942;987,25\n;1943;-3",
        'id,note,load\nA,"two\nlines",1234.5\nB,a;b,987.25\nC,a;b,-3',
        "id,2019,load\nA,1,1234.5\nB,2,987.25\nC,3,-3",
        CLEAN + "Total,2218.75\nÉcart-type,655\n",
        CLEAN + "\nSource: IPMA, 2020\n",
        CLEAN + "Measured at the airport\n",
        "id;load\nA;1234,5\nB;987,25\nC;-3\nMittelwert;739,58",
    ],
)
def test_same_numbers_as_the_clean_file(read, text):
    assert read(text).numbers("load").tolist() == LOADS


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x\n1,234\n2,5", {}, [1.234, 2.5]),
        ("x\n1.234\n0.987", {}, [1.234, 0.987]),
        ("x\n1.234\n1.234.567", {}, [1234, 1234567]),
        ("x\n1,234\n2,345", {"decimal": "comma"}, [1.234, 2.345]),
        ("x\n1,234\n2,345", {"decimal": "."}, [1234, 2345]),
        ("n,x\n1,1.234\n2,2.345", {}, [1.234, 2.345]),
        ("y;x\n0,5;1.234\n1,5;2.345", {}, [1234, 2345]),
        ("year,x\n1941,129\n1942,117", {}, [129, 117]),
        ("year, x\n1941,129\n1942,117", {}, [129, 117]),
        ("x, MPa\n31,5\n28,1", {"delimiter": "comma"}, [31, 28]),
        ("n;x\n1;12,5 %\n2;50%\n3;0", {}, [0.125, 0.5, 0]),
        ("n,x\n1,NA\n2,\n3,-\n4,k.A.\n5,#N/A\n6\n7,2.5", {}, [NAN] * 6 + [2.5]),
        ("x\nn/a\n2,5\n-", {}, [NAN, 2.5, NAN]),
        ("id,kind,x\nA,beam,\nB,slab,2", {}, [NAN, 2]),
        ("n,x\n,(kN)\n1,2\n2,3", {}, [2, 3]),
        ("id,x\n**A**,1\n#2,3", {}, [1, 3]),
        ("case,x\noffice,1\nmax snow,7\nroof,2\nwind,3", {}, [1, 7, 2, 3]),
        ("id,x,y,z\nA,1,7,1\nB,2,9,1\nC,3,4,1\nHall 4,2,1,1", {}, [1, 2, 3, 2]),
        ("id,x\nA,1\nB,1\nC,1\nHall 4,1", {}, [1, 1, 1, 1]),
        ("x\n950\n999\n1020\n980", {}, [950, 999, 1020, 980]),
        ("x\n1\n-999e0\n2\n4", {}, [1, -999, 2, 4]),
    ],
)
def test_readings(read, text, options, expected):
    np.testing.assert_array_equal(read(text, **options).numbers("x"), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\n1,234\n2,345", r"row 2: '1,234' is ambiguous.*`decimal`"),
        ("x\n987\n1.234", r"row 3: '1.234' is ambiguous"),
        ('n,x\n1,"1,234"\n2,987', "ambiguous"),
        ("clause;x\n1.1;1.234\n1.2;2.345", "ambiguous"),
        ("x, MPa\n31,5\n28,1", "one number or two.*`decimal`.*`delimiter`"),
        ("x, dry\n31,5\n28,1\n35,2", "one number or two"),
        ("n;x\n1;2,5\n2;2.5", "row 3.*decimal point, but row 2"),
        ("n,x\n1,2,5\n2,3,5", "row 2 has 3 cells"),
        ("n,x,\n1,2,5\n2,3,5", "row 2 has 3 cells"),
        ("n,x,note\n1,2,5,\n2,3,", "row 2 has 4 cells"),
        ("n,x\n1,2\n2,<5", "row 3: '<5' is not a number"),
        ("x\n1\n2\n3 MPa", "row 4.*not a number"),
        ("x\n1\nabc\n2\n3\n4", "row 3.*not a number"),
        ("x\n1\n2\ninf", "not a number"),
        ("x\n1\n1e999", "too large"),
        ("n;x\n1;2,5\n2;01.05.2024", "is a date"),
        ("n,x\n1,20\n2,-999\n3,25\n4,21", "row 3.*missing value"),
        ("n,x\n1,20%\n2,30", "percentage"),
        ("n,x\n1,20％\n2,30", "percentage"),
        ("n,x\n1,2\n2,3\nSubtotal,5\n3,4", "row 4 is labelled 'Subtotal'"),
        ("id,x\nA,2\nB,3\nmax,7", "row 4 is labelled 'max'"),
        ("case,x\nlow,1\nusual,2\nmax,2", "row 4 is labelled 'max'"),
        ("case,x\nlow,1\nhigh,1\nmean,1", "row 4 is labelled 'mean'"),
        ("n,x\n1,2\n2,3\n3,5\nCharacteristic,1.5", "row 5 is labelled"),
        ("n,x\n1,2\n2,3\n3,7\n,12", "row 5.*equals the sum"),
        ("x\n2\n3\n7\n\n4", "row 6.*mean"),
        ("x\n2\n3\n7\n4\n5\n21", "row 7.*equals the sum"),
        ("n,x\n1,2\n\nn,x\n1,5\n2,6\n3,7", "row 4.*not a number"),
        ('n,site,x\n1,A,2\n2,",3\n3,",4\n4,B,5', "row 3 opens a quotation mark"),
        ('n,x,site\n1,2,"A\n2,3,B', "row 2 opens a quotation mark"),
        ("id,x\nA,1\nB,2\nC,6\nMean strength,3", "row 5 is labelled 'Mean strength'"),
        ("id,x\nA,1\nB,2\nC,6\nMean,3\nD,4\nE,5", "row 5 is labelled 'Mean'"),
        ("x,id\n1,A\n2,B\n6,C\n9,Total", "row 5 is labelled 'Total'"),
        ("id,x\nS1,1\nS2,2\nS3,6\nAll,3", "row 5.*mean"),
        ("id,x\nA,1\nB,2\nC,6\n\nKNMI data, 2020", "row 6 is labelled"),
        ("x,id\n1,A\n2,B\nbroke,C", "row 4: 'broke' is not a number"),
        ("id,x\nA,>50\nB,2\nC,3", "row 2: '>50' is not a number"),
        ("x\n3O.5\n2\n3", "row 2.*not a number"),
        ("id,x\nA,broke\nB,2\nC,3", "Row 1 has that name but was taken for a title"),
        ("x\n#DIV/0!\n2\n3", "row 2.*not a number"),
        ("x,dry\n1,234.5\n987", "one number or two"),
        ("x,x\n1,2", "matches the columns"),
        ("1,2\n3,4", "no header"),
        ("n,x\n", "no data"),
        (" \n", "is empty"),
        (b"\xd0\xcf\x11\xe0", "xls"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"data\.csv: .*{message}"):
        read(text).numbers("x")


def test_names_units_texts_and_skipped_rows(read):
    table = read("Tests\nId;Yield  stress;d [mm];D\n;MPa;;\nS1;301;8;1\n\nS2;305;10;2\nTotal;606;;\n")
    assert table.find("yield_stress") == "Yield  stress"
    assert [table.unit(name) for name in table.columns] == ["", "MPa", "mm", ""]
    assert table.numbers("D").tolist() == [1, 2]
    assert table.texts("id") == ("S1", "S2")
    assert table.rows == (4, 6)
    assert table.skipped == ((7, "a summary, 'Total'"),)
    with pytest.raises(InputError, match="Did you mean 'Yield  stress'"):
        table.find("yeild stress")


def test_wanted_names_are_matched_to_columns(read):
    table = read("Dead (kN);D;Rho ;remark\n1;2;3;a")
    assert table.match(["dead", "d", "D", "rho", "wind"]) == {"dead": "Dead (kN)", "D": "D", "rho": "Rho"}
    with pytest.raises(InputError, match="may be RHO or rho"):
        table.match(["RHO", "rho"])
    with pytest.raises(InputError, match="both 'dead'"):
        read("dead;Dead [t]\n1;2").match(["dead"])


def test_utf8_with_a_pasted_windows_character_keeps_its_accents(read):
    assert read("Prüfung;Höhe;".encode() + "é\n1;2;3".encode("cp1252")).columns == ("Prüfung", "Höhe", "é")


def test_a_table_of_text_alone(read):
    assert read("member,case\nbeam,office\nslab,roof").texts("case") == ("office", "roof")


@pytest.mark.parametrize("option", ["decimal", "delimiter", "encoding", "sheet"])
def test_bad_options(read, option):
    with pytest.raises(InputError, match=option):
        read(CLEAN, **{option: "nonsense"})


@pytest.mark.parametrize(
    ("piece", "count", "limit"),
    [("1\n", 2_000_002, "rows"), ("a,", 2_001, "columns"), ("1," * 999 + "1\n", 12_001, "cells")],
    ids=["rows", "columns", "cells"],
)
def test_limits(read, piece, count, limit):
    with pytest.raises(InputError, match=f"limit of .* {limit}"):
        read(piece * count)
