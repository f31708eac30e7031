// Estimates what a functor's step costs in time and in memory.
#pragma once

#include <shoal/host/codegen/functor_printer.hpp>

namespace shoal {

/// Roughly what a GPU thread must hold, in numbers.
struct Footprint {
  std::size_t number_bytes = 0;
  bool has_duals = false;      ///< An observer calls the functions with numbers of twice that size.
  std::size_t in_stages = 0;   ///< What the stages of a step read again and again.
  std::size_t in_step = 0;     ///< Those and the rest of a step's, with the member's vectors and constants.
  std::size_t in_lists = 0;    ///< For the events and measures.
  std::size_t temporaries = 0; ///< Exactly the most that a function of a step holds in arrays, if it is no routine.
};

struct FunctorCost {
  std::size_t work = 0;       ///< Roughly the operations in one step.
  std::size_t arithmetic = 0; ///< Exactly those of a fixed step that calls no library function; otherwise 0.
  /// A finer measure of a step, as `cost_of` counts: a polynomial in the order of Taylor's method.
  std::array<double, 3> cost{};
  std::size_t numbers = 0; ///< Roughly how many a member needs during a step.
  Footprint footprint;
};

FunctorCost estimate_cost(const FunctorData& data, const Temporaries& temporaries);

} // namespace shoal
