"""XPPAUT files keep XPPAUT's meaning."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

RICH = """\
# Most of the language at once.
PAR a=0.5 B=2, c=3
p k=0.25
number two=2
!ab=a*b+\\
 c
f(u,v)=u*heav(v)+if(u>1)then(1)else(-1)/two
drive=sin(t)*k
dP/dT=-a*p+drive
i'=f(P,1)-I
x[1..3]'=[j]*k-x[j]*ab/10
y'=1
init p=0.75
init x[1..3]=0.5
I(0)=0.25
global 1 y-1.03 {y=0;x1=x1+y+1}
aux total=p+i+x1
@ total=3, dt=0.002, nout=250, axes=3d
done
Anything may follow here.
"""


def final(shoal, text, options=""):
    Path("m.ode").write_text(text)
    return {name: float(value) for name, value in shoal.rows("run m.ode " + options)[-1].items() if name != "status"}


@pytest.mark.parametrize(
    ("formula", "value"),
    [("2^3^2", 64), ("1+1<1", 1), ("heav(0)", 1), ("-2^2", -4), ("mod(-1,3)", 2), ("log(exp(2))", 2), ("1|0&0", 1)],
)
def test_formulas(shoal, formula, value):
    assert final(shoal, f"x(t+1)={formula}\n@ total=1\n")["x"] == approx(value)


def test_names_ignore_case_and_initial_values_default_to_zero(shoal):
    row = final(shoal, "dX/dt=Rate\npar rate=1\naux Twice=2*x\n@ total=2\n", "--set RATE=3")
    assert (row["t"], row["X"], row["Twice"]) == approx((2, 6, 12))


@pytest.mark.skipif(not shutil.which("xppaut"), reason="needs XPPAUT")
def test_a_rich_file_agrees_with_xppaut(shoal):
    Path("m.ode").write_text(RICH)
    subprocess.run(["xppaut", "m.ode", "-silent"], check=True, capture_output=True, timeout=20)
    ours = [[float(row[name]) for name in list(row)[1:-1]] for row in shoal.rows("run m.ode --save-every 0.5")]
    np.testing.assert_allclose(ours, np.loadtxt("output.dat"), atol=2e-3)


def test_the_translation_is_a_model_of_its_own(shoal):
    Path("m.ode").write_text(RICH, "utf-16", newline="\r\n")
    Path("m.model").write_text(shoal("models m.ode").stdout)
    assert shoal("run m.model").stdout == shoal("run m.ode").stdout


@pytest.mark.parametrize(
    ("line", "name"),
    [("y'=delay(y,1)", "delay"), ("wiener w", "Wiener"), ("table f f.tab", "table"), ("y'=int{exp(-t)#y}", "Volterra")],
)
def test_what_is_not_supported_is_refused_by_name_and_line(shoal, line, name):
    Path("m.ode").write_text(f"x'=-x\n\n{line}\n")
    message = shoal.refusal("run m.ode")
    assert name in message
    assert "m.ode:3:" in message
