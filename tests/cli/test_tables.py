"""Tables and model files as people save them."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

MODEL = "# Größe\nx' = -rate*x\nparam rate = 1\ninit x = 1\ntime 1\n"
RUN = f'run -e "{MODEL}" --from members.csv'
TABLES = {
    "plain": "rate,x\n0.5,2\n1.25,3\n",
    "semicolons": "rate;x\n0,5;2\n1,25;3\n",
    "tabs": "rate\tx\n0.5\t2\n1.25\t3",
    "padded and quoted": ' "rate" , "x(0)"\n"0.5",  2 \n 1.25 ,"3"\n',
    "title and blank rows": "Größe, first try\n\nrate,x\n0.5,2\n,\n\n1.25,3\n\n",
    "capitals": "RATE,X\n5E-1,2\n1.25,3\n",
    "declared separator": "sep=;\nrate;x\n0,5;2\n1,25;3\n",
}
SAVED_AS = [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r")]


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize(("encoding", "newline"), SAVED_AS)
def test_a_table_in_any_form_gives_the_same_members(shoal, kind, encoding, newline):
    Path("members.csv").write_text(TABLES[kind], encoding, newline=newline)
    assert [float(row["x"]) for row in shoal.rows(RUN)] == approx([2 * np.exp(-0.5), 3 * np.exp(-1.25)], rel=1e-10)


@pytest.mark.parametrize(("encoding", "newline"), SAVED_AS)
def test_a_model_file_in_any_encoding(shoal, encoding, newline):
    Path("decay.model").write_text(MODEL.replace("rate", "größe"), encoding, newline=newline)
    assert float(shoal.rows("run decay.model --set größe=2")[0]["x"]) == approx(np.exp(-2), rel=1e-10)


@pytest.mark.parametrize("ending", ["csv", "npy"])
def test_shoals_own_output_repeats_its_run(shoal, ending):
    line = "run sir --vary beta=1:2:7 --vary I=1,10"
    shoal(f"{line} -o first.{ending}")
    assert shoal(f"run sir --from first.{ending}").stdout == shoal(line).stdout


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("rate,x\n1,2\n3,four\n", ["row 3", "column 2 (x)", "'four'"]),
        ("rate,x\n1,2\n3,\n", ["row 3", "column 2 (x)"]),
        ("rate,x\n1,2\n#DIV/0!,3\n", ["row 3", "column 1 (rate)", "'#DIV/0!'"]),
        ("rate\n1\n#N/A\n2\n", ["row 3", "'#N/A'"]),
        ("rate;x\n#¡VALOR!;2\n1;2\n", ["row 2", "'#¡VALOR!'"]),
        ("rate,x\n1,2,3\n", ["row 2"]),
        ("rate,speed\n1,2\n", ["'speed'"]),
        ("rate,x\n", ["no "]),
        ('rate,x\n"1,234",2\n', ["'1,234'"]),
    ],
)
def test_a_bad_table_is_refused_with_the_place(shoal, table, words):
    Path("members.csv").write_text(table)
    message = shoal.refusal(RUN)
    assert all(word in message for word in ["members.csv", *words]), message


def test_rows_taken_for_comments_are_counted(shoal):
    Path("members.csv").write_text("rate,x\n1,2\n#3,4\n# Second try\n5,6\n")
    assert [row["rate"] for row in shoal.rows(RUN)] == ["1", "5"]
    assert "2 rows starting with # left out, from row 3" in shoal(RUN).stderr


STUDY = f'sensitivity -e "{MODEL}" --measure "low=min(x)" --problem problem.txt --samples 256'


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nname;lower;upper\nrate;0,5;2\nx;1;3\n",
        "rate,0.5,2\n#R0,1,2\nx,1,3\n",
        "# Inputs\nrate 0.5 2 #PER day\n#TODO check\nx 1 3\n",
    ],
)
def test_a_problem_file_in_any_form_gives_the_same_study(shoal, text):
    Path("problem.txt").write_text("rate 0.5 2\nx 1 3\n")
    clean = shoal.json(STUDY)["measures"]
    Path("problem.txt").write_text(text)
    assert shoal.json(STUDY)["measures"] == clean


@pytest.mark.parametrize("row", ["#REF!,1,2", "speed,#N/A,#N/A", "speed,1x,2x"])
def test_a_broken_first_row_of_a_problem_file_is_not_skipped(shoal, row):
    Path("problem.txt").write_text(f"{row}\nx,1,3\n")
    assert "problem.txt:1" in shoal.refusal(STUDY)


def test_a_problem_files_title_is_skipped(shoal):
    Path("problem.txt").write_text("rate 0.5 2\nx 1 3\n")
    clean = shoal.json(STUDY)["measures"]
    Path("problem.txt").write_text("Study 2\n\nRanges from Smith et al, 2020\nname lower upper\nrate 0.5 2\nx 1 3\n")
    assert shoal.json(STUDY)["measures"] == clean


@pytest.mark.parametrize(
    ("table", "rates", "note"),
    [
        ('rate\n1\n""\n2\n', [1, 2], "on line 3"),
        ("rate,x\n1,1\n,\n2,1\n,\n", [1, 2], "on lines 3, 5"),
        ("rate\n1\n\n2\n\n", [1, 2], "on line 3;"),
        ("rate;x\n3;1.200\n2;900\n", [3, 2], "row 2, column 2 (x): '1.200' is read as 1.2, but it may mean 1,200"),
        ("X,rate\n0,1\n1,2\n", [1, 2], "'X' is taken for x(0)"),
    ],
)
def test_what_may_not_be_meant_gets_a_note(shoal, table, rates, note):
    Path("members.csv").write_text(table)
    assert [float(row["rate"]) for row in shoal.rows(RUN)] == rates
    assert note in shoal(RUN).stderr


@pytest.mark.parametrize("number", ["<f2", ">f2", ">f4", "longdouble"])
def test_records_with_padding_and_any_float(shoal, number):
    fields = np.dtype([("x", "i1"), ("rate", number)], align=True)
    np.save("members.npy", np.array([(-2, 0.5), (3, -1.25), (1, 2**-24)], fields))
    rows = shoal.rows(RUN.replace(".csv", ".npy"))
    assert [(float(row["x(0)"]), float(row["rate"])) for row in rows] == [(-2, 0.5), (3, -1.25), (1, 2**-24)]


def test_a_packed_table_is_called_what_it_is(shoal):
    np.savez("members.npz", rate=[1, 2])
    Path("members.csv.gz").write_bytes(gzip.compress(b"rate\n1\n"))
    assert "NumPy archive" in shoal.refusal(RUN.replace(".csv", ".npz"))
    assert "gzip" in shoal.refusal(RUN + ".gz")
