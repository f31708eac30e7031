"""SBML models with known solutions, what is refused, and studies of them."""

import os
import re
import subprocess
from pathlib import Path

import libsbml
import numpy as np
import pytest
from pytest import approx


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).split("\n", 1)[1]


def values(constant="true", **named):
    return "".join(f'<parameter id="{id}" value="{value}" constant="{constant}"/>' for id, value in named.items())


def species(id, amount):
    return f'<species id="{id}" compartment="cell" initialAmount="{amount}" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>'


def reaction(id, source, target, law, local=""):
    sides = [(tag, name) for tag, name in (("listOfReactants", source), ("listOfProducts", target)) if name]
    text = "".join(
        f'<{tag}><speciesReference species="{name}" stoichiometry="1" constant="true"/></{tag}>' for tag, name in sides
    )
    return f'<reaction id="{id}" reversible="false">{text}<kineticLaw>{math(law)}{local}</kineticLaw></reaction>'


def rule(kind, variable, formula):
    return f'<{kind}Rule variable="{variable}">{math(formula)}</{kind}Rule>'


def event(trigger, formula, starts="true", persists="true", **more):
    parts = "".join(f"<{tag}>{math(text)}</{tag}>" for tag, text in more.items())
    return (
        f'<event useValuesFromTriggerTime="true"><trigger initialValue="{starts}" persistent="{persists}">{math(trigger)}</trigger>'
        f'{parts}<listOfEventAssignments><eventAssignment variable="x">{math(formula)}</eventAssignment></listOfEventAssignments></event>'
    )


def document(**lists):
    body = "\n".join(f"<listOf{name}>{text}</listOf{name}>" for name, text in lists.items())
    head = '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{head}\n<model id="m">\n{body}\n</model>\n</sbml>\n'


CELL = '<compartment id="cell" size="2" spatialDimensions="3" constant="true"/>'
LOCAL = '<listOfLocalParameters><localParameter id="k" value="3"/></listOfLocalParameters>'
EXCHANGE = document(
    Compartments=CELL,
    Species=species("A", 8) + species("B", 0),
    Parameters=values(k=1, unused=0),
    Reactions=reaction("forth", "A", "B", "cell*k*A", LOCAL) + reaction("back", "B", "A", "cell*k*B"),
)


def as_level_2(text):
    old = libsbml.readSBMLFromString(text)
    assert old.setLevelAndVersion(2, 4, False)
    return libsbml.writeSBMLToString(old)


def end(shoal, text, words="--time 1"):
    Path("m.xml").write_text(text)
    return {name: float(value) for name, value in shoal.rows(f"run m.xml {words}")[0].items() if name != "status"}


def test_species_are_concentrations_and_local_parameters_can_be_set(shoal):
    assert end(shoal, EXCHANGE)["A"] == approx(1 + 3 * np.exp(-4))
    found = end(shoal, EXCHANGE, "--time 1 --set forth_k=1 --column amount=A*cell")
    assert found["amount"] == approx(4 + 4 * np.exp(-2))


BINDING = document(
    Compartments=CELL,
    Species=species("A", 6) + species("B", 4) + species("C", 0),
    Parameters=values(kf=2, kr=1) + values("false", x=1),
    Reactions=reaction("bind", "A", "C", "cell*(x*kf*A*B - kr*C)").replace(
        "</listOfReactants>", '<speciesReference species="B" stoichiometry="1" constant="true"/></listOfReactants>'
    ),
    Events=event("C > 0.5", "C", starts="false", persists="false", delay="0.25"),
)


def test_the_printed_model_is_what_one_would_write(shoal):
    Path("m.xml").write_text(BINDING)
    assert shoal("models m.xml").stdout.endswith(
        "species A, B, C in cell\n\n"
        "reaction bind = A + B -> C: cell*(x*kf*A*B - kr*C)\n\n"
        "when C > 0.5 from start after 0.25 cancellable: x = at_trigger(C)\n"
    )


@pytest.mark.parametrize(
    "line",
    [
        "run {} --save-every 1 --column bind",
        "run {} --vary-all 2 --samples 4",
        "equilibria {}",
        "bifurcation {} --vary kf=1:3:5",
        "portrait {} --size 100x80 -o p.png",
        "sensitivity {} --analysis local",
    ],
)
def test_the_printed_model_gives_the_same_results(shoal, line):
    def results(name):
        done = shoal(line.format(name))
        said = re.sub(r"[\d.e-]+ ?m?s\b", "", done.stderr.replace(name, ""))
        return (
            done.stdout.replace(name, ""),
            re.findall("(?:warning|note).*", said),
            [p.read_bytes() for p in Path().glob("*.png")],
        )

    Path("m.xml").write_text(BINDING)
    Path("m.model").write_text(shoal("models m.xml").stdout)
    assert results("m.model") == results("m.xml")


@pytest.mark.parametrize(("name", "expected"), [("delayed", 0.25), ("competing", 25)])
def test_texts_that_an_earlier_release_printed_still_run(shoal, name, expected):
    path = Path(__file__).with_name("printed") / f"{name}.model"
    assert float(shoal.rows(f"run {path} --time 1 --column last=x")[0]["last"]) == approx(expected)


def test_a_growing_compartment_dilutes(shoal):
    growing = document(
        Compartments=CELL.replace('"true"', '"false"'),
        Species=species("A", 8),
        Parameters=values("false", change=0),
        Rules=rule("rate", "cell", "2") + rule("assignment", "change", "rateOf(A)"),
    )
    found = end(shoal, growing)
    assert (found["A"], found["change"]) == approx((2, -1))


def test_an_initial_assignment_follows_an_amount_that_is_set(shoal):
    text = document(
        Compartments=CELL.replace('"true"', '"false"'),
        Species=species("A", 8),
        Parameters=values(twice=0),
        InitialAssignments=f'<initialAssignment symbol="twice">{math("2*A")}</initialAssignment>',
        Rules=rule("rate", "cell", "2"),
    )
    assert end(shoal, text, "--set A_amount=20 --column found=twice")["found"] == approx(20)
    assert "A_amount" in shoal.refusal("run m.xml --set A=1") and "A_amount" in shoal.refusal("run m.xml --vary A=1,2")


def test_pieces_that_make_a_maximum_or_a_minimum(shoal):
    rates = rule("rate", "x", "piecewise(time, time >= 0.5, 0.5)") + rule(
        "rate", "y", "piecewise(0.5, time > 0.5, time)"
    )
    found = end(shoal, document(Parameters=values("false", x=0, y=0), Rules=rates))
    assert (found["x"], found["y"]) == approx((0.625, 0.375), abs=1e-6)


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        (event("time >= 0", "5"), 1),
        (event("time >= 0", "5", starts="false"), 5),
        (event("y > 0.25", "y", delay="0.5"), 0.25),
        (event("y > 0.25 && y < 0.5", "7", persists="false", delay="0.5"), 1),
        (event("y > 0.5", "2", priority="1") + event("y > 0.5", "3", priority="2"), 2),
        (event("y <= 0", "5", starts="false"), 5),
        (event("time == 0.5 && y > 0.25", "y"), 0.5),
        (
            event("y > 0.5", "2")
            + event("y > 0.5", "1")
            + event("x > 1.5", "x + 10").replace('Time="true"', 'Time="false"'),
            21,
        ),
    ],
    ids=[
        "starts true",
        "fires at the start",
        "delayed",
        "withdrawn",
        "by priority",
        "true only at the start",
        "an instant",
        "true between two",
    ],
)
def test_events(shoal, events, expected):
    text = document(Parameters=values("false", x=1, y=0), Rules=rule("rate", "y", "1"), Events=events)
    assert end(shoal, text, "--time 1 --column last=x")["last"] == approx(expected)


def test_a_concentration_that_is_assigned_with_its_compartment_is_by_the_old_size(shoal):
    resize = f'<eventAssignment variable="cell">{math("8")}</eventAssignment></listOfEventAssignments>'
    text = document(
        Compartments=CELL.replace('"true"', '"false"'),
        Species=species("x", 2),
        Rules=rule("rate", "x", "0"),
        Events=event("time >= 0.5", "6").replace("</listOfEventAssignments>", resize),
    )
    assert end(shoal, text)["x"] == approx(6 * 2 / 8)


def test_vary_all_leaves_out_sizes_zeros_and_what_is_named(shoal):
    Path("m.xml").write_text(EXCHANGE)
    assert shoal.json("run m.xml --vary-all 2 --samples 4 --set k=2")["settings"]["varied"] == ["forth_k"]
    # At rest B = 4 a/(a + b), so the two rates matter alike.
    line = "sensitivity m.xml --vary-all 2 --measure last=final(B) --time 20 --samples 1024"
    indices = shoal.json(line)["measures"]["last"]["inputs"]
    assert indices["k"]["S1"] == approx(indices["forth_k"]["S1"], abs=0.01) and indices["k"]["S1"] > 0.45


def test_steady_states_keep_to_the_class_of_the_initial_values(shoal):
    chain = "".join(reaction(f"r{i}", f"S{i}", f"S{(i + 1) % 30}", f"{i + 1}*S{i}") for i in range(30))
    Path("m.xml").write_text(
        document(Compartments=CELL, Species="".join(species(f"S{i}", 2) for i in range(30)), Reactions=chain)
    )
    report = shoal.json("equilibria m.xml")
    (steady,), shares = report["equilibria"], 1 / np.arange(1, 31)
    assert steady["point"] == approx(30 * shares / shares.sum()) and steady["stability"] == "stable"
    assert not report["complete"] and "out of reach" in report["notes"][-1]


def test_the_emulated_gpu_gives_the_same(shoal):
    if "SHOAL_EMULATED_PROGRAM" not in os.environ:
        pytest.skip("this build has no CUDA")
    shoal.program = os.environ["SHOAL_EMULATED_PROGRAM"]
    assert end(shoal, EXCHANGE, "--time 1 --device cuda")["A"] == approx(1 + 3 * np.exp(-4))
    delayed = document(
        Parameters=values("false", x=1, y=0), Rules=rule("rate", "y", "1"), Events=event("y > 0.25", "y", delay="0.5")
    )
    assert end(shoal, delayed, "--time 1 --column last=x --device cuda")["last"] == approx(0.25)


TWO = values("false", x=1, y=1)
COMP = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"'
    ' xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"><model id="whole">'
    '<comp:listOfSubmodels><comp:submodel comp:id="part" comp:modelRef="outside"/></comp:listOfSubmodels></model>'
    '<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="outside" comp:source="{}" comp:modelRef="m"/>'
    "</comp:listOfExternalModelDefinitions></sbml>"
)


def test_a_submodel_is_read_from_the_models_folder(shoal):
    Path("part.xml").write_text(EXCHANGE)
    assert end(shoal, COMP.format("part.xml"))["part__A"] == approx(1 + 3 * np.exp(-4))
    link = '<comp:listOfReplacedElements><comp:replacedElement comp:submodelRef="part" comp:idRef="k"/></comp:listOfReplacedElements>'
    replacing = COMP.format("part.xml").replace(
        '"whole">',
        f'"whole"><listOfParameters><parameter id="own" value="3" constant="true">{link}</parameter></listOfParameters>',
    )
    assert end(shoal, replacing)["part__A"] == approx(2 + 2 * np.exp(-6))
    Path("m.xml").write_text(replacing.replace('idRef="k"', 'idRef="missing"'))
    assert "refers to nothing" in shoal.refusal("run m.xml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document(Parameters=TWO, Rules=f"<algebraicRule>{math('x - 2')}</algebraicRule>"), "algebraic rules"),
        (document(Parameters=TWO, Rules=rule("rate", "x", "delay(x, 1)")), "delay function"),
        (document(Parameters=TWO, Rules=rule("rate", "x", "z")), "'z' is not defined"),
        (document(Parameters=TWO, Rules=rule("assignment", "x", "y") + rule("assignment", "y", "x")), "x -> y -> x"),
        (document(Parameters=TWO, Rules=rule("rate", "x", "0.5").replace("0.5", "0,5")), "'0,5' is no number"),
        (
            as_level_2(EXCHANGE).replace(
                '<parameter id="k" value="3"/>', '<parameter id="LOWER_BOUND"/><parameter id="OBJECTIVE_COEFFICIENT"/>'
            ),
            "flux balance",
        ),
        (EXCHANGE[:700], "malformed XML"),
        ('<?xml version="1.0"?>\n<svg/>', "no SBML"),
        (EXCHANGE.replace("<sbml", '<!DOCTYPE sbml [<!ENTITY a "b">]><sbml'), "entities"),
        (EXCHANGE.replace("<listOfSpecies>", "<a>" * 2000), "nested"),
        (COMP.format("../part.xml"), "outside the model's own folder"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_file_the_line_and_the_cause(shoal, text, message):
    Path("m.xml").write_text(text)
    said = shoal.refusal("run m.xml")
    assert message in said and said.split(":")[1:3][0].strip() == "m.xml" and said.split(":")[2].isdigit()


@pytest.mark.parametrize(("package", "name"), [("layout", "listOfLayouts"), ("groups", "listOfGroups")])
def test_a_level_2_file_may_use_a_package_for_drawings(shoal, package, name):
    address = f"http://www.sbml.org/sbml/level3/version1/{package}/version1"
    declared = f'xmlns:{package}="{address}" {package}:required="false"'
    items = f"{package}:{name}"
    text = as_level_2(EXCHANGE).replace("<sbml ", f"<sbml {declared} ")
    text = text.replace("<listOfCompartments>", f"<{items}><{package}:item/></{items}><listOfCompartments>")
    assert end(shoal, text)["A"] == approx(1 + 3 * np.exp(-4))


def test_a_name_stays_text(shoal):
    named = EXCHANGE.replace('id="k" value="1"', 'id="k" name="rate&#10;at 0: A = 0" value="1"')
    assert end(shoal, named)["A"] == approx(1 + 3 * np.exp(-4))


def test_damaged_files_are_read_or_refused(shoal):
    random = np.random.default_rng(1)
    lines = EXCHANGE.replace("><", ">\n<").splitlines()
    for _ in range(60):
        damaged = list(lines)
        damaged[random.integers(len(lines))] = random.choice([*lines, ""])
        Path("m.xml").write_text("\n".join(damaged))
        assert os.waitstatus_to_exitcode(os.system(f"'{shoal.program}' models m.xml >out 2>&1")) in (0, 2), damaged


# The language's own words, all of which are valid ids.
WORDS = ["after", "priority", "cancellable", "from", "start", "species", "reaction", "in", "t"]
WORDS += ["time", "queue", "stop", "at_trigger", "for", "when", "n", "pi", "exp"]


def random_document(random):
    names = [str(name) for name in random.permutation(WORDS)]
    amounts, held, constant, flux = names[:3], names[3:5], names[5], names[6]

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def formula(depth=2):
        if depth == 0:
            return pick(*(f"id_{name}" for name in [*amounts, *held, constant]), "2", "0.5", "time")
        form = pick("({} + {})", "({} * {})", "({} - {})", "max({}, {})", "piecewise({0}, {0} > {1}, {1})", "{}")
        return form.format(formula(depth - 1), formula(depth - 1))

    def trigger():
        one = pick(
            f"time {pick('>=', '>', '==', '<')} {formula(0)}", f"{formula(1)} {pick('>', '==', '!=')} {formula(0)}"
        )
        return pick(one, f"{one} {pick('&&', '||')} {formula(0)} < 1")

    def some_event():
        more = {tag: formula(1) for tag in ("delay", "priority") if random.random() < 0.4}
        if "delay" in more:
            more["delay"] = f"abs({more['delay']})"
        text = event(trigger(), formula(), pick("true", "false"), pick("true", "false"), **more)
        return text.replace('variable="x"', f'variable="{pick(*held, *amounts, "cell")}"')

    def some_reaction(name):
        text = reaction(name, pick("", *amounts), pick("", *amounts), formula())
        return text.replace('stoichiometry="1"', f'stoichiometry="{pick(1, 2, 0.5, 0, -1)}"')

    boundary = species(amounts[2], 1).replace('boundaryCondition="false"', 'boundaryCondition="true"')
    return document(
        Compartments=CELL.replace('"true"', '"false"'),
        Species=species(amounts[0], 1) + species(amounts[1], 2) + boundary,
        Parameters=values("false", **dict.fromkeys(held, 1)) + values(**{constant: 2}),
        Rules=rule("rate", pick(amounts[2], held[0], "cell"), formula()),
        Reactions=some_reaction(flux) + some_reaction("second"),
        Events="".join(some_event() for _ in range(1 + random.integers(3))),
    ).replace("id_", "")


def test_random_files_are_read_and_mutated_ones_read_or_refused(shoal):
    random = np.random.default_rng(2)
    for _ in range(40):
        text = random_document(random)
        Path("m.xml").write_text(text)
        shoal("compile m.xml --method tsit5")
        # Another of the file's ids, numbers or truth values takes the place of one.
        parts = re.split(r'(?<=[a-z]=")([\w.-]+)(?=")|(?<=<ci> )(\w+)', text)
        places = [k for k, part in enumerate(parts) if k % 3 and part]
        parts[random.choice(places)] = parts[random.choice(places)]
        Path("m.xml").write_text("".join(filter(None, parts)))
        done = subprocess.run(shoal.words("compile m.xml --method tsit5"), capture_output=True, text=True)
        assert done.returncode in (0, 2) and "prints it" not in done.stderr, done.stderr
