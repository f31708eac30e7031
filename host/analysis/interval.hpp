// Narrows a box of intervals to where equations can hold.
#pragma once

#include <shoal/host/model/evaluate.hpp>

namespace shoal::analysis {

/// Narrows `box` to the part in which every output of `tape` can be zero, by pushing that demand back from the
/// outputs to the states (the HC4 contractor of Benhamou and others, 1999). Returns false if nothing is left.
bool narrow_to_zeros(const Tape& tape, Intervals& box);

} // namespace shoal::analysis
