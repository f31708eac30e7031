"""The peers of the broad benchmark, each from a model's equations: heyoka, vectorised C, odeint and CVODE."""

import ctypes
import hashlib
import subprocess
from collections.abc import Callable
from typing import Any

import heyoka
import numpy as np
import sympy
from sympy.codegen.rewriting import create_expand_pow_optimization

from .common import BUILD
from .models import Model, P
from .workloads import STEPS, Array

Solve = Callable[[Array], Array]
"""From the members' parameters to their final states, one a row."""


def heyoka_solver(model: Model, tolerance: float, width: int, number: Any = np.float64) -> Solve:
    """A width of 1 is the scalar integrator, which alone has extended precision."""
    states = heyoka.make_vars(*map(str, model.states))
    functions = {name: getattr(heyoka, name) for name in ("sin", "cos", "exp", "tanh", "cosh", "sqrt")}
    rates = sympy.lambdify([*model.states, P], model.rates(), [functions])(*states, heyoka.par[0])
    system = list(zip(states, rates, strict=True))
    exact = width == 1
    options = {"tol": number(tolerance), "fast_math": not exact, "compact_mode": exact or len(system) > 8}
    start = np.array(model.start, number)
    if exact:
        integrator = heyoka.taylor_adaptive(system, start, fp_type=number, **options)
    else:
        start = np.repeat(start[:, None], width, axis=1)
        integrator = heyoka.taylor_adaptive_batch(system, start, **options)
    state, parameters, end = integrator.state, integrator.pars, number(model.end)

    def solve(inputs: Array) -> Array:
        outputs = np.empty((len(inputs), len(system)))
        for first in range(0, len(inputs), width):
            state[:], parameters[:] = start, inputs[first : first + width]
            if exact:
                integrator.time = number(0)
            else:
                integrator.set_time(0.0)
            integrator.propagate_until(end)
            outputs[first : first + width] = state.T
        return outputs

    return solve


def statements(model: Model, targets: list[str], values: list[Any], state: str) -> str:
    """With common parts named, and small powers as products."""
    named, values = sympy.cse(values, sympy.numbered_symbols("w"))
    names = {x: sympy.Symbol(state.format(i)) for i, x in enumerate(model.states)}
    products = create_expand_pow_optimization(4)
    left = [f"const double {name} =" for name, _ in named] + targets
    right = [value for _, value in named] + values
    return "\n".join(f"{a} {sympy.ccode(products(b.xreplace(names)))};" for a, b in zip(left, right, strict=True))


def compiled(model: Model, body: str, *flags: str) -> Callable[[Array, float], Array]:
    """`body` defines solve(members, p, tolerance, out)."""
    start = ", ".join(map(repr, model.start))
    source = f"""#include <cmath>
        constexpr int N = {len(model.start)};
        const double start[] = {{{start}}}, end = {model.end};
        {body}"""
    path = BUILD / "generated" / (hashlib.sha256(source.encode()).hexdigest()[:16] + ".so")
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        line = ["g++", "-x", "c++", "-", "-std=c++17", "-O3", "-march=native", "-fPIC", "-shared", "-o", str(path)]
        subprocess.run([*line, *flags], input=source, text=True, check=True)
    function = ctypes.CDLL(str(path)).solve

    def solve(inputs: Array, tolerance: float) -> Array:
        outputs = np.empty((len(inputs), len(model.start)))
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in (inputs, outputs)]
        function(ctypes.c_long(len(inputs)), pointers[0], ctypes.c_double(tolerance), pointers[1])
        return outputs

    return solve


def rates_code(model: Model, state: str = "x[{}]", rate: str = "f[{}] =") -> str:
    return statements(model, [rate.format(i) for i in range(len(model.start))], model.rates(), state)


SIGNATURE = 'extern "C" void solve(long members, const double* ps, double tolerance, double* out)'


def vectorised_rk4(model: Model) -> Solve:
    """A small model does a whole step in the loop over members, and a large one a stage."""
    width = 32 if len(model.start) <= 8 else 8
    if width == 32:
        step = """
          for (int m = 0; m < W; ++m) {
            double a[N], y[N], k[N], sum[N];
            EACH a[i] = x[i][m];
            rates(a, ps[m], k); EACH { sum[i] = k[i]; y[i] = a[i] + h/2*k[i]; }
            rates(y, ps[m], k); EACH { sum[i] += 2*k[i]; y[i] = a[i] + h/2*k[i]; }
            rates(y, ps[m], k); EACH { sum[i] += 2*k[i]; y[i] = a[i] + h*k[i]; }
            rates(y, ps[m], k); EACH x[i][m] = a[i] + h/6*(sum[i] + k[i]);
          }"""
        rates = (
            f"[[gnu::always_inline]] inline void rates(const double* x, double p, double* f) {{ {rates_code(model)} }}"
        )
    else:
        step = """
          alignas(64) double y[N][W], k[N][W], sum[N][W];
          rates(x, ps, k); ALL { sum[i][m] = k[i][m]; y[i][m] = x[i][m] + h/2*k[i][m]; }
          rates(y, ps, k); ALL { sum[i][m] += 2*k[i][m]; y[i][m] = x[i][m] + h/2*k[i][m]; }
          rates(y, ps, k); ALL { sum[i][m] += 2*k[i][m]; y[i][m] = x[i][m] + h*k[i][m]; }
          rates(y, ps, k); ALL x[i][m] += h/6*(sum[i][m] + k[i][m]);"""
        rates = f"""[[gnu::noinline]] static void rates(const double (*__restrict x)[W], const double* __restrict ps,
            double (*__restrict f)[W]) {{
          _Pragma("omp simd") for (int m = 0; m < W; ++m) {{
            const double p = ps[m]; {rates_code(model, "x[{}][m]", "f[{}][m] =")} }} }}"""
    body = f"""
      #define EACH _Pragma("GCC unroll 8") for (int i = 0; i < N; ++i)
      #define ALL for (int i = 0; i < N; ++i) _Pragma("omp simd") for (int m = 0; m < W; ++m)
      constexpr int W = {width};
      {rates}
      {SIGNATURE} {{
        const double h = end/{STEPS};
        for (; members > 0; members -= W, ps += W, out += W*N) {{
          alignas(64) double x[N][W];
          ALL x[i][m] = start[i];
          for (int step = 0; step < {STEPS}; ++step) {{ {step} }}
          ALL out[m*N + i] = x[i][m];
        }}
      }}"""
    flags = ["-ffast-math", "-fopenmp-simd", "-mprefer-vector-width=512", "-lmvec"]
    solve = compiled(
        model, body.replace("cos(", "vector_cos(").replace("constexpr int W", VECTOR_COS + "constexpr int W"), *flags
    )
    return lambda inputs: solve(inputs, 0)


VECTOR_COS = """
  __attribute__((simd("notinbranch"), const)) double vector_cos(double) noexcept asm("cos");
"""
"""GCC would pair the sine and the cosine of one angle in a call that it cannot vectorise."""


def odeint(model: Model) -> Callable[[Array, float], Array]:
    """Fehlberg's pair of order 8; with a reset, dopri5 and bisection on its dense output."""
    run = """integrate_adaptive(
        make_controlled<runge_kutta_fehlberg78<State>>(tolerance/100, tolerance), rates, x, 0.0, end, end/1e3);"""
    if model.reset:
        level, after, gain = model.reset
        run = f"""
          auto stepper = make_dense_output<runge_kutta_dopri5<State>>(tolerance/100, tolerance);
          stepper.initialize(x, 0.0, end/1e3);
          while (stepper.current_time() < end) {{
            auto [low, high] = stepper.do_step(rates);
            if (stepper.current_state()[0] < {level}) continue;
            while (high - low > tolerance*1e-3 + 1e-13) {{
              stepper.calc_state((low + high)/2, x);
              (x[0] < {level} ? low : high) = (low + high)/2;
            }}
            if (high > end) break;
            x[0] = {after}; x[1] += {gain};
            stepper.initialize(x, high, stepper.current_time_step());
          }}
          stepper.calc_state(end, x);"""
    return compiled(
        model,
        f"""#include <array>
        #include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
        #include <boost/numeric/odeint/stepper/generation.hpp>
        using namespace boost::numeric::odeint;
        using State = std::array<double, N>;
        {SIGNATURE} {{
          for (long m = 0; m < members; ++m) {{
            const auto rates = [p = ps[m]](const State& x, State& f, double) {{ {rates_code(model)} }};
            State x;
            std::copy(start, start + N, x.begin());
            {run}
            std::copy(x.begin(), x.end(), out + m*N);
          }}
        }}""",
        "-ffast-math",
    )


def cvode(model: Model) -> Callable[[Array, float], Array]:
    """BDF with the exact Jacobian and the band solver, or the dense one where there is no band."""
    places = {x: j for j, x in enumerate(model.states)}
    slopes = [
        (i, places[x], rate.diff(x))
        for i, rate in enumerate(model.rates())
        for x in sorted(rate.free_symbols - {P}, key=str)
    ]
    kind, shape = ("Band", f"N, {model.band}, {model.band}") if model.band else ("Dense", "N, N")
    entries = statements(
        model, [f"SM_ELEMENT_{kind[0]}(J, {i}, {j}) =" for i, j, _ in slopes], [s for *_, s in slopes], "x[{}]"
    )
    return compiled(
        model,
        f"""#include <cvode/cvode.h>
        #include <nvector/nvector_serial.h>
        #include <sunlinsol/sunlinsol_{kind.lower()}.h>
        static double p;
        static int rates(double, N_Vector y, N_Vector dy, void*) {{
          const double* __restrict x = NV_DATA_S(y); double* __restrict f = NV_DATA_S(dy);
          {rates_code(model)}
          return 0;
        }}
        static int jacobian(double, N_Vector y, N_Vector, SUNMatrix J, void*, N_Vector, N_Vector, N_Vector) {{
          const double* x = NV_DATA_S(y);
          {entries}
          return 0;
        }}
        {SIGNATURE} {{
          SUNContext context; SUNContext_Create(nullptr, &context);
          N_Vector y = N_VNew_Serial(N, context);
          N_VConst(0, y);
          void* solver = CVodeCreate(CV_BDF, context);
          CVodeInit(solver, rates, 0, y);
          CVodeSStolerances(solver, tolerance, tolerance/1e4);
          SUNMatrix matrix = SUN{kind}Matrix({shape}, context);
          SUNLinearSolver linear = SUNLinSol_{kind}(y, matrix, context);
          CVodeSetLinearSolver(solver, linear, matrix);
          CVodeSetJacFn(solver, jacobian);
          CVodeSetMaxNumSteps(solver, 1000000);
          for (long m = 0; m < members; ++m) {{
            double t; p = ps[m];
            for (int i = 0; i < N; ++i) NV_Ith_S(y, i) = start[i];
            CVodeReInit(solver, 0, y);
            CVode(solver, end, y, &t, CV_NORMAL);
            for (int i = 0; i < N; ++i) out[m*N + i] = NV_Ith_S(y, i);
          }}
          CVodeFree(&solver); SUNLinSolFree(linear); SUNMatDestroy(matrix); N_VDestroy(y); SUNContext_Free(&context);
        }}""",
        *(["-O1"] if len(model.start) > 500 else []),
        "-lsundials_cvode",
    )
