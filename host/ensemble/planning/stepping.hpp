// How a kernel moves through time.
#pragma once

#include <shoal/host/ensemble/planning/options.hpp>
#include <shoal/kernels/job.hpp>

namespace shoal {

/// Fills in the job's steps, and its settings in both precisions.
void set_stepping(kernel::Job& job, const SolverSettings& settings, const std::vector<double>& uniforms);

} // namespace shoal
