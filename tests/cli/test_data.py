"""Tables from files, long schedules and arrays of parameters."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

MODEL = 'table T = "t.csv"{}\nx\' = T(t)\ninit x = 0\ntime 3\n'


def write(table, columns="", encoding="utf-8"):
    Path("study").mkdir(exist_ok=True)
    Path("study/m.model").write_text(MODEL.format(columns))
    Path("study/t.csv").write_text(table, encoding)


@pytest.mark.parametrize(
    ("table", "columns", "encoding"),
    [
        ("0,1.5\n1,2.5\n3,0.5", "", "utf-8"),
        ("Weather\r\nday;temp\r\n0;1,5\r\n1;2,5\r\n\r\n3;0,5\r\n", "", "utf-8-sig"),
        ("# day temp\n0  1.5\n1  2.5\n3  0.5\n", "", "utf-16"),
        (",day,temp\n0,0,1.5\n1,1,2.5\n2,3,0.5\n", "", "utf-8"),
        ("town\tTemp °C\tday\nEly\t1.5\t0\nEly\t2.5\t1\nEly\t0.5\t3\n", '[day, "Temp °C"]', "cp1252"),
    ],
)
def test_a_file_as_people_save_it(shoal, table, columns, encoding):
    write(table, columns, encoding)
    assert float(shoal.rows("run study/m.model")[0]["x"]) == approx(5, abs=1e-12)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("0,1\n2,1\n1,1\n", "not sorted"),
        ("0,1\n1,1\n1,2\n", "repeated"),
        ("0,1\n1,1\n2,\n", "empty"),
        ("0,1\n1,1\n2,n/a\n", "n/a"),
    ],
)
def test_a_bad_row_is_named(shoal, table, message):
    write(table)
    said = shoal.refusal("run study/m.model")
    assert message in said and "t.csv: row 3" in said


def test_a_name_in_single_quotation_marks_is_told_of_double_ones(shoal):
    Path("m.model").write_text("table f = 't.csv'\nx' = f(t)")
    assert "double quotation marks" in shoal.refusal("run m.model")


def test_a_missing_table_is_named_and_no_output_replaces_one(shoal):
    write("0,1\n1,2\n")
    assert "t.csv" in shoal.refusal("run study/m.model -o study/t.csv")
    Path("study/t.csv").unlink()
    assert "m.model:1" in shoal.refusal("run study/m.model")


@pytest.mark.parametrize("method", ["rk4", "tsit5"])
def test_other_data_need_no_other_kernel(shoal, method):
    write("0,1\n1,2\n", " periodic")
    times = np.sort(np.random.default_rng(1).uniform(0, 3, 50_000))
    times[[0, -1]] = 0, 3
    np.savetxt("other.csv", np.column_stack([times, 40 * times**2]), delimiter=",")
    line = f"study/m.model --method {method}"
    assert float(shoal.rows(f"run {line} --table T=other.csv")[0]["x"]) == approx(360, rel=1e-7)
    assert shoal(f"compile {line}").stdout == shoal(f"compile {line} --table T=other.csv").stdout


def test_the_analyses_see_a_table(shoal):
    model = "table G = (0, 1), (1, -1), (2, 3), (3, -1); param k = 1; x' = k*G(x); init x = 0; range x = -1:4"
    report = shoal.json(f'equilibria -e "{model}"')
    assert report["complete"]
    assert sorted(one["point"][0] for one in report["equilibria"]) == approx([0.5, 1.25, 2.75])
    # x = (1 - exp(-2kt))/2.
    local = shoal.json(f'sensitivity -e "{model}" --analysis local --time 1')
    assert local["states"]["x"]["inputs"]["k"]["derivative"] == approx(np.exp(-2))


def test_thousands_of_doses_make_the_kernel_no_longer(shoal):
    for count in (3, 5000):
        Path(f"{count}.model").write_text(f"x' = 0; init x = 0; time 6000; at {str([*range(count)])[1:-1]}: x = x + t")
    assert float(shoal.rows("run 5000.model")[0]["x"]) == 4999 * 2500
    assert shoal("compile 3.model").stdout == shoal("compile 5000.model").stdout


def test_an_element_of_an_array_of_parameters_is_set_and_varied(shoal):
    model = "size M = 3; param w[j] = j for j in 1:M; x' = sum(w); init x = 0; time 1"
    rows = shoal.rows(f'run -e "{model}" --set M=4 --set w[1]=10 --vary w[2]=0,5')
    assert [float(row["x"]) for row in rows] == approx([17, 22])
