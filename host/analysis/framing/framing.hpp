// Frames the estimate of a model's domain.
#pragma once

#include <shoal/host/analysis/framing/domain_estimate.hpp>

namespace shoal::analysis {

/// With a margin, on round numbers. Without `far_equilibria`, those that would dwarf an attractor are left out.
Box framed(const Model& model, const DomainEstimate& estimate, const std::vector<std::optional<Range>>& known,
           bool far_equilibria);

/// Outward, to multiples of 1, 2 or 5 times a power of ten, of which the range holds about a dozen.
Range on_round_numbers(Range range);

} // namespace shoal::analysis
