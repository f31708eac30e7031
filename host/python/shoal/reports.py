"""The typed attributes of reports.

They have the names of the report's keys. Vectors and matrices are NumPy arrays, an undefined number is NaN, and what
does not apply is None.
"""

# Written by scripts/reference, from the records in host/commands.

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._report import Picture, Record, Report


class ModelSettings(Record):
    """The model that was studied."""

    model: str
    """The model's name or file."""
    parameters: dict[str, float]
    """The value of each parameter that does not vary."""


class Attraction(Record):
    """Where a line or surface of equilibria attracts its neighbours."""

    text: str
    """In words."""
    share: float
    """The fraction of it that does."""
    state: str | None
    """The state that tells where."""
    intervals: NDArray[np.float64]
    """That state's ranges in which it does."""


class Equilibrium(Record):
    """A point of rest, or a line or surface of them."""

    point: NDArray[np.float64]
    """A value for each state."""
    dimension: int
    """0 for a point, 1 for a line of equilibria, and so on."""
    type: str
    """What the linearisation shows, such as `saddle`."""
    stability: str
    """Such as `stable` or `unstable`."""
    proved: bool
    """Whether it is proved to exist, and to be alone there."""
    reason: str | None
    """Why it is not proved, or why its stability is as given."""
    eigenvalues: NDArray[np.complex128]
    """The least stable first."""
    eigenvectors: NDArray[np.complex128] | None
    """A row for each eigenvalue."""
    jacobian: NDArray[np.float64]
    """Row by row."""
    stable_directions: NDArray[np.float64]
    """The directions that attract, one a row."""
    unstable_directions: NDArray[np.float64]
    """The directions that repel, one a row."""
    period: float | None
    """That of small oscillations."""
    decay_time: float | None
    """The time in which they shrink by the factor e."""
    directions: NDArray[np.float64] | None
    """Those along a line or surface of equilibria."""
    attraction: Attraction | None
    """Where along that it attracts."""
    curve: NDArray[np.float64] | None
    """Points along a line of equilibria, in order."""


class Unresolved(Record):
    """A part of the box that may hold further equilibria."""

    box: NDArray[np.float64]
    """The range of each state."""
    reason: str
    """Why it stayed open."""


class Region(Record):
    """A part of the plane between the nullclines."""

    point: NDArray[np.float64]
    """A point in the plane, well inside it."""
    signs: list[int]
    """Those of the two rates."""
    direction: str
    """The flow's, such as `NW`."""


class Separatrix(Record):
    """An orbit into or out of a saddle."""

    saddle: NDArray[np.float64]
    """The saddle's place."""
    kind: str
    """`stable` leads in, and `unstable` out."""
    points: NDArray[np.float64]
    """Points along it."""


class EquilibriaReport(Report):
    """The equilibria in a box, and the geometry of the phase plane."""

    version: str
    """Shoal's version."""
    device: str
    """What did the solving."""
    settings: ModelSettings
    """What was used."""
    states: list[str]
    """The states' names, in the order that points have."""
    box: NDArray[np.float64]
    """The range of each state."""
    complete: bool
    """Whether the rest of the box is proved to hold no equilibrium."""
    equilibria: list[Equilibrium]
    """Those that were found."""
    unresolved: list[Unresolved]
    """The parts of the box that stayed open."""
    conserved: NDArray[np.float64]
    """The weights of each sum of states that never changes."""
    limit: NDArray[np.float64] | None
    """Where a linear model takes the initial values."""
    through: NDArray[np.float64] | None
    """The point through which the plane goes."""
    axes: list[str] | None
    """The plane's two states."""
    nullclines: dict[str, list[NDArray[np.float64]]] | None
    """For each of them, a list of curves."""
    regions: list[Region] | None
    """The parts between the nullclines."""
    separatrices: list[Separatrix]
    """The orbits into and out of the saddles."""
    notes: list[str]
    """What was assumed."""
    warnings: list[str]
    """Why the result may not be what it seems."""


class SpecialPoint(Record):
    """A bifurcation of an equilibrium."""

    type: str
    """Such as `fold`, `hopf` or `period-doubling`."""
    parameter: float
    """The parameter's value."""
    point: NDArray[np.float64]
    """A value for each state."""
    period: float | None
    """That of the oscillation that is born."""
    criticality: str | None
    """Of a Hopf point: `supercritical`, `subcritical` or `undetermined`."""


class Branch(Record):
    """A branch of equilibria. Each field has an entry for each point along it."""

    parameter: NDArray[np.float64]
    """The parameter's values."""
    point: NDArray[np.float64]
    """The equilibria, with a value for each state."""
    stability: list[str]
    """Each `stable`, `unstable` or `undetermined`."""


class CyclePoint(Record):
    """A bifurcation of a cycle."""

    type: str
    """`fold`, `branch`, `period-doubling` or `neimark-sacker`."""
    parameter: float
    """The parameter's value."""
    period: float
    """The cycle's period."""
    point: NDArray[np.float64]
    """A point on it."""
    min: NDArray[np.float64]
    """Each state's least value on it."""
    max: NDArray[np.float64]
    """Each state's greatest value on it."""
    multipliers: NDArray[np.complex128]
    """Floquet's, without the 1 along the orbit."""


class CycleFamily(Record):
    """A family of cycles. Each field has an entry for each cycle along it."""

    parameter: NDArray[np.float64]
    """The parameter's values."""
    period: NDArray[np.float64]
    """The periods."""
    point: NDArray[np.float64]
    """A point on each cycle."""
    min: NDArray[np.float64]
    """Each state's least value on it."""
    max: NDArray[np.float64]
    """Each state's greatest value on it."""
    multipliers: NDArray[np.complex128]
    """Floquet's, without the 1 along the orbit."""
    stability: list[str]
    """Such as `stable` or `unstable`."""


class LongRun(Record):
    """What orbits settle on, at one value of the parameter."""

    parameter: float
    """The parameter's value."""
    values: NDArray[np.float64]
    """A flow's lasting maxima and its minimum, or what a map visits."""
    moving: bool
    """Whether some orbit does not come to rest."""
    maxima: NDArray[np.float64]
    """The lasting maxima alone."""


class BifurcationReport(Report):
    """Equilibria, cycles and long-run behaviour along a parameter."""

    version: str
    """Shoal's version."""
    device: str
    """What did the solving."""
    settings: ModelSettings
    """What was used."""
    states: list[str]
    """The states' names, in the order that points have."""
    box: NDArray[np.float64]
    """The range of each state."""
    parameter: str
    """The name of the one that varies."""
    range: NDArray[np.float64]
    """Its ends."""
    points: list[SpecialPoint]
    """The bifurcations of equilibria."""
    branches: list[Branch]
    """The branches of equilibria, each with lists of equal length."""
    cycle_points: list[CyclePoint]
    """The bifurcations of cycles."""
    cycles: list[CycleFamily]
    """The families of cycles, each with lists of equal length."""
    long_run_state: str
    """The state whose long run is given."""
    long_run: list[LongRun]
    """What orbits settle on, at each value."""
    notes: list[str]
    """What was assumed."""
    warnings: list[str]
    """Why the result may not be what it seems."""


class EnsembleSettings(Record):
    """The model, and how its members were solved."""

    model: str
    """The model's name or file."""
    parameters: dict[str, float]
    """The value of each parameter that does not vary."""
    varied: list[str]
    """The inputs that vary."""
    seed: int
    """The seed of all random numbers."""
    method: str
    """The method."""
    method_chosen_by: str | None
    """`auto`, if that chose it."""
    precision: str
    """`double` or `single`."""
    precision_chosen_by: str | None
    """`auto`, if that chose it."""
    time: NDArray[np.float64]
    """The start and the end."""
    dt: float | None
    """The step, or an adaptive method's first one."""
    rtol: float | None
    """The relative tolerance."""
    atol: float | None
    """The absolute tolerance."""
    max_dt: float | None
    """The largest step."""
    max_steps: int
    """The most steps for a member."""
    after: float
    """When measuring starts."""


class StatusCounts(Record):
    """How many members ended in each way."""

    ok: int
    """Reached the end."""
    stopped: int
    """An event stopped them."""
    diverged: int
    """No longer finite."""
    max_steps: int
    """Ran out of steps."""


class WorkCounts(Record):
    """What the solver did, summed over the members, without pilots and checks."""

    accepted_steps: int
    """The steps that were kept."""
    rejected_steps: int
    """Those that error control turned down."""
    evaluations: int
    """Of the equations, for the steps of both kinds."""
    factorisations: int
    """Of a stiff method's matrix."""


class Accuracy(Record):
    """What the accuracy check found."""

    error: float
    """The largest relative error."""
    output: str
    """The output that has it."""
    member: int
    """The member that has it."""
    members_checked: int
    """How many were solved again."""
    suggested_dt: float | None
    """A step that would mend it."""


class MarkedEquilibrium(Record):
    """An equilibrium in a picture."""

    point: NDArray[np.float64]
    """Its place in the plane."""
    dimension: int
    """0 for a point, 1 for a line of equilibria, and so on."""
    type: str
    """What the linearisation shows, such as `saddle`."""
    stability: str
    """Such as `stable` or `unstable`."""
    name: str
    """As the legend has it."""
    eigenvalues: NDArray[np.complex128]
    """The least stable first."""


class MarkedCycle(Record):
    """A limit cycle in a picture."""

    stability: str
    """`stable` or `unstable`."""
    points: NDArray[np.float64]
    """Points along it, in the plane."""


class Panel(Record):
    """The portrait for one value of the varied parameter."""

    parameter: str
    """Its name."""
    value: float
    """Its value."""
    plot_area: list[int]
    """The left, top, width and height of the box, in the picture's pixels."""
    equilibria: list[MarkedEquilibrium]
    """Those that were found."""


class PortraitReport(Picture):
    """A dense phase portrait."""

    version: str
    """Shoal's version."""
    device: str
    """What did the solving."""
    settings: EnsembleSettings
    """What was used."""
    states: list[str]
    """The states' names, in the order that points have."""
    box: NDArray[np.float64]
    """The range of each state."""
    axes: list[str]
    """The plane's two states."""
    members: int
    """How many members there were."""
    status: StatusCounts
    """How many ended in each way."""
    seconds: float
    """The time of solving, without compiling."""
    work: WorkCounts
    """What the solver did, summed over the members."""
    plot_area: list[int]
    """The left, top, width and height of the box, in the picture's pixels."""
    accuracy: Accuracy | None
    """What the accuracy check found."""
    layers: list[str]
    """Those that are drawn."""
    equilibria: list[MarkedEquilibrium]
    """Those that were found."""
    cycles: list[MarkedCycle]
    """The cycles that are marked."""
    panels: list[Panel] | None
    """One for each value of the varied parameter."""
    notes: list[str]
    """What was assumed."""
    warnings: list[str]
    """Why the result may not be what it seems."""


class Attractor(Record):
    """What some starts reach."""

    kind: str
    """`point`, `cycle` or `other`."""
    point: NDArray[np.float64]
    """A point on it."""
    fraction: float
    """The fraction of the pixels that reach it."""
    period: float | None
    """That of a cycle."""
    name: str
    """As the legend has it."""


class BasinsReport(Picture):
    """Which attractor each start in a plane reaches."""

    version: str
    """Shoal's version."""
    device: str
    """What did the solving."""
    settings: EnsembleSettings
    """What was used."""
    states: list[str]
    """The states' names, in the order that points have."""
    box: NDArray[np.float64]
    """The range of each state."""
    axes: list[str]
    """The plane's two states."""
    members: int
    """How many members there were."""
    status: StatusCounts
    """How many ended in each way."""
    seconds: float
    """The time of solving, without compiling."""
    work: WorkCounts
    """What the solver did, summed over the members."""
    plot_area: list[int]
    """The left, top, width and height of the box, in the picture's pixels."""
    accuracy: Accuracy | None
    """What the accuracy check found."""
    layers: list[str]
    """Those that are drawn."""
    equilibria: list[MarkedEquilibrium]
    """Those that were found."""
    attractor_states: list[str]
    """The states that an attractor's point has."""
    attractors: list[Attractor]
    """Those that some start reaches, in the order of their labels."""
    diverged: float
    """The fraction that diverge."""
    undecided: float
    """The fraction that have not arrived."""
    notes: list[str]
    """What was assumed."""
    warnings: list[str]
    """Why the result may not be what it seems."""


class Indices(Record):
    """Those that the analysis gives for one input."""

    S1: float | None
    """The fraction of the variance that the input causes alone."""
    S1_conf: float | None
    """Half the width of its 95% interval."""
    ST: float | None
    """The same fraction, with all that the input causes together with others."""
    ST_conf: float | None
    """Half the width of its 95% interval."""
    mu: float | None
    """The mean of Morris's effects."""
    mu_star: float | None
    """The mean of their sizes."""
    mu_star_conf: float | None
    """Half the width of its 95% interval."""
    sigma: float | None
    """The effects' standard deviation."""
    prcc: float | None
    """The partial rank correlation."""
    p: float | None
    """Its p-value."""
    derivative: float | None
    """Of the output by the input."""
    elasticity: float | None
    """The derivative, times the input over the output."""


class PairIndices(Record):
    """Sobol's for two inputs."""

    S2: float
    """The fraction of the variance that the two cause only together."""
    S2_conf: float
    """Half the width of its 95% interval."""


class Finding(Record):
    """What drives one output."""

    value: float | None
    """In a local study, the output's value."""
    mean: float | None
    """The mean."""
    variance: float | None
    """The variance."""
    inputs: dict[str, Indices]
    """The indices for each input."""
    pairs: dict[str, dict[str, PairIndices]] | None
    """The indices for each pair of inputs."""


class Failures(Record):
    """Where the failed runs lie along one input."""

    min: float
    """The least value."""
    max: float
    """The greatest value."""
    by_decile: list[int]
    """Their count in each tenth of its distribution."""


class IndicesOverTime(Record):
    """Those that the analysis gives for one input, at each saved time."""

    S1: NDArray[np.float64] | None
    """The fraction of the variance that the input causes alone."""
    S1_conf: NDArray[np.float64] | None
    """Half the width of its 95% interval."""
    ST: NDArray[np.float64] | None
    """The same fraction, with all that the input causes together with others."""
    ST_conf: NDArray[np.float64] | None
    """Half the width of its 95% interval."""
    mu: NDArray[np.float64] | None
    """The mean of Morris's effects."""
    mu_star: NDArray[np.float64] | None
    """The mean of their sizes."""
    mu_star_conf: NDArray[np.float64] | None
    """Half the width of its 95% interval."""
    sigma: NDArray[np.float64] | None
    """The effects' standard deviation."""
    prcc: NDArray[np.float64] | None
    """The partial rank correlation."""
    p: NDArray[np.float64] | None
    """Its p-value."""
    derivative: NDArray[np.float64] | None
    """Of the output by the input."""
    elasticity: NDArray[np.float64] | None
    """The derivative, times the input over the output."""


class PairIndicesOverTime(Record):
    """Sobol's for two inputs, at each saved time."""

    S2: NDArray[np.float64]
    """The fraction of the variance that the two cause only together."""
    S2_conf: NDArray[np.float64]
    """Half the width of its 95% interval."""


class FindingOverTime(Record):
    """What drives one output, at each saved time."""

    value: NDArray[np.float64] | None
    """In a local study, the output's value."""
    mean: NDArray[np.float64] | None
    """The mean."""
    variance: NDArray[np.float64] | None
    """The variance."""
    inputs: dict[str, IndicesOverTime]
    """The indices for each input."""
    pairs: dict[str, dict[str, PairIndicesOverTime]] | None
    """The indices for each pair of inputs."""


class SensitivityReport(Report):
    """Which inputs drive the outputs."""

    version: str
    """Shoal's version."""
    device: str
    """What did the solving."""
    settings: EnsembleSettings
    """What was used."""
    analysis: str
    """The kind of study."""
    samples: int
    """Its number of samples."""
    runs: int
    """Its number of members."""
    failed: int
    """How many of them failed."""
    status: StatusCounts
    """How many ended in each way."""
    seconds: float
    """The time of solving, without compiling."""
    work: WorkCounts
    """What the solver did, summed over the members."""
    measures: dict[str, Finding]
    """The findings for each measure."""
    failed_at: dict[str, Failures]
    """Where the failed runs lie, for each input."""
    times: NDArray[np.float64] | None
    """The saved times."""
    over_time: dict[str, FindingOverTime] | None
    """The findings for each saved state, with a list in place of each number."""
    states: dict[str, Finding] | None
    """In a local study, those for each final state."""
    accuracy: Accuracy | None
    """What the accuracy check found."""
    notes: list[str]
    """What was assumed."""
    warnings: list[str]
    """Why the result may not be what it seems."""


class Timing(Record):
    """For one size of ensemble."""

    members: int
    """How many members there were."""
    kernel_seconds: float
    """With the results left on the device."""
    total_seconds: float
    """Until they are in the host's memory."""
    steps_per_second: float
    """In the kernel."""
    share_of_peak: float | None
    """What the kernel reaches of the peak."""


class Throughput(Record):
    """The timings of one device, precision and method."""

    device: str
    """What did the solving."""
    precision: str
    """`double` or `single`."""
    method: str
    """The method."""
    dt: float | None
    """The fixed step."""
    rtol: float | None
    """The relative tolerance."""
    atol: float | None
    """The absolute tolerance."""
    time: NDArray[np.float64]
    """The start and the end."""
    compile_seconds: float
    """The time of compiling."""
    error: float | None
    """Against a tight solution."""
    steps_per_member: float
    """On average."""
    operations_per_step: float | None
    """Floating-point operations."""
    peak: float | None
    """The device's operations a second."""
    sizes: list[Timing]
    """One for each size of ensemble."""


class BenchReport(Report):
    """How fast this machine solves a model."""

    version: str
    """Shoal's version."""
    device: str
    """What did the solving."""
    settings: ModelSettings
    """What was used."""
    cases: list[Throughput]
    """One for each device, precision and method."""
    notes: list[str]
    """What was assumed."""
    warnings: list[str]
    """Why the result may not be what it seems."""


class Statistics(Record):
    """Of one output, over the members for which it is defined."""

    t: float | None
    """A flow's saved time."""
    n: float | None
    """A map's saved step."""
    output: str
    """Its name."""
    count: int
    """The members for which it is defined."""
    mean: float
    """The mean."""
    sd: float
    """The standard deviation."""
    min: float
    """The least value."""
    q05: float
    """The 5% quantile."""
    q25: float
    """The lower quartile."""
    median: float
    """The median."""
    q75: float
    """The upper quartile."""
    q95: float
    """The 95% quantile."""
    max: float
    """The greatest value."""


class SummaryReport(Report):
    """The statistics of a run."""

    version: str
    """Shoal's version."""
    device: str
    """What did the solving."""
    settings: EnsembleSettings
    """What was used."""
    members: int
    """How many members there were."""
    status: StatusCounts
    """How many ended in each way."""
    undefined: dict[str, int]
    """For each measure, the members for which it is undefined."""
    seconds: float
    """The time of solving, without compiling."""
    work: WorkCounts
    """What the solver did, summed over the members."""
    summary: list[Statistics]
    """The statistics of each output, at each saved time."""
    quantile_level_error: float
    """By what fraction of the members a quantile may be off."""
    accuracy: Accuracy | None
    """What the accuracy check found."""
    notes: list[str]
    """What was assumed."""
    warnings: list[str]
    """Why the result may not be what it seems."""


class RunReport(dict[str, Any]):
    """How a run went."""

    version: str
    """Shoal's version."""
    device: str
    """What did the solving."""
    settings: EnsembleSettings
    """What was used."""
    members: int
    """How many members there were."""
    status: StatusCounts
    """How many ended in each way."""
    undefined: dict[str, int]
    """For each measure, the members for which it is undefined."""
    seconds: float
    """The time of solving, without compiling."""
    work: WorkCounts
    """What the solver did, summed over the members."""
    accuracy: Accuracy | None
    """What the accuracy check found."""
