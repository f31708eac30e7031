// Properties of a model that let the kernels skip work, or oblige them to do more.
#pragma once

#include <shoal/host/codegen/specialised.hpp>

namespace shoal {

/// Whether a flow's rate can be undefined at a boundary that an event watches for. A fixed step jumps over a pole.
bool has_edges(const Specialised& model, bool adaptive);
/// Whether something is watched while a root may drive its own argument to zero, as in an emptying tank. A series
/// would carry on past that moment, with the root's other sign.
bool may_exhaust_a_root(Specialised& model);
/// Whether an integrand of a flow is more than a quadratic of the states, which a fixed rule of quadrature would do
/// for.
bool has_rough_integrands(Specialised& model);
/// Whether the signals are polynomials.
bool smooth_signals(const Specialised& model);
/// See `FunctorDefaults::followed_states`.
std::size_t followed_states(const Specialised& model);
/// Whether a map passes every infinity and NaN on: each state reaches some new state by arithmetic alone.
bool stays_non_finite(const Specialised& model);

} // namespace shoal
