// Compares two solutions of the same members, each output on its own scale.
#pragma once

#include <shoal/host/ensemble/checking/accuracy.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>

namespace shoal {

/// The largest relative difference of `coarse`, the results of `plan`, from `fine`. It may solve the members again over
/// shorter spans, to see how large their outputs get. Its `member` is a position in the results. Nothing if every
/// member failed both times.
std::optional<Accuracy> difference_between(const Model& model, const Plan& plan, const Results& coarse,
                                           const Results& fine, Backend& backend, const Monitor& monitor);

} // namespace shoal
