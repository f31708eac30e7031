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
    [("y'=delay(y,1)", "delay"), ("markov z 2", "Markov"), ("0=x-1", "algebraic"), ("y'=int{exp(-t)#y}", "Volterra")],
)
def test_what_is_not_supported_is_refused_by_name_and_line(shoal, line, name):
    Path("m.ode").write_text(f"x'=-x\n\n{line}\n")
    message = shoal.refusal("run m.ode")
    assert name in message
    assert "m.ode:3:" in message


NETWORK = """\
table w % 5 -2 2 exp(-t^2)*g+t
table f f.tab
par g=0.5
special k=conv({},4,2,w,u0)
u[0..3]'=k([j])/9-u[j]+f(t-[j])
init u0=1,u2=-1
@ total=2,dt=0.01
"""
QUIRKS = {
    "comments": "% rates\nx'=2 \\\\\n+k\nring of cells\npar k=1 % per day\n@ total=1",
    "names": "x'=5HT*a.b+erf(x)\npar 5HT=2,a.b=3\n@ total=1,dt=0.01",
    "pasted index": "par k=2[0,5]\nx[1...2]'=k*[j]\n@ total=1",
    "lost argument": "f(u, k)=u+k\npar k=10,x(0)=7\nx'=f(1,2)\n@ total=1",
    "sign zero": "x'=1\ny'=0\nglobal 0 x-0.505 {y=9}\n@ total=1,dt=0.01",
    "event in a map": "x(t+1)=x+1\ny(t+1)=y+x\nglobal 1 x-2.3 {x=0.1;y=y+1}\n@ total=8",
    **{kind: NETWORK.format(kind) for kind in ("even", "periodic", "0")},
}


@pytest.mark.skipif(not shutil.which("xppaut"), reason="needs XPPAUT")
@pytest.mark.parametrize("kind", QUIRKS)
def test_a_quirk_is_read_as_xppaut_reads_it(shoal, kind):
    Path("f.tab").write_text("3\n0\n2\n0\n1\n4\n")
    ours = final(shoal, QUIRKS[kind] + "\ndone\n")
    subprocess.run(["xppaut", "m.ode", "-silent"], check=True, capture_output=True, timeout=20)
    assert list(ours.values())[1:] == approx(np.loadtxt("output.dat")[-1], rel=1e-5)


def test_a_later_quantity_is_ordered_with_a_warning_if_it_changes(shoal):
    assert final(shoal, "y=2*z\nz=t\nx'=y\n@ total=1")["x"] == approx(1)
    assert "m.ode:1: 'z' is used before" in shoal("run m.ode").stderr
    final(shoal, "y=2*z\nz=3\nx'=y\n@ total=1")
    assert "warning" not in shoal("run m.ode").stderr


@pytest.mark.parametrize(
    ("text", "mean", "sd"),
    [
        ("wiener w\nx'=x*w/2\ninit x=1", np.exp(1 / 8), (np.exp(1 / 2) - np.exp(1 / 4)) ** 0.5),
        ("wiener w\nx'=x*w/2\ninit x=1\n@ meth=euler", 1, (np.exp(1 / 4) - 1) ** 0.5),
        ("wiener w\nx'=w\naux seen=w", 0, 1),
        ("x(t+1)=ran(2)+normal(1,0.5)", 2, (1 / 3 + 1 / 4) ** 0.5),
        ("!a=ran(1)\nx'=a", 0.5, 12**-0.5),
    ],
)
def test_chance_has_xppauts_distribution(shoal, text, mean, sd):
    Path("m.ode").write_text(text + "\n@ total=1,dt=0.01\n" * ("t+1" not in text))
    shoal("run m.ode --samples 40000 --no-check -o out.npy")
    x = np.load("out.npy")["x"]
    assert (x.mean(), x.std()) == approx((mean, sd), abs=0.02)


def test_a_derived_parameter_stays_when_an_event_changes_what_it_uses(shoal):
    Path("m.ode").write_text("par a=1,b=2\n!c=a*b\ny'=c\nglobal 1 t-1 {a=3}\n@ total=3\ndone\n")
    assert float(shoal.rows("run m.ode")[0]["y"]) == approx(6)
