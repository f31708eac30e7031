// Measures a machine's throughput.
#pragma once

#include <shoal/host/studies/bench/throughput.hpp>
#include <shoal/host/studies/charts.hpp>
#include <shoal/host/studies/context.hpp>

namespace shoal {

struct BenchOutcome : Outcome {
  std::vector<Throughput> cases;
};

/// If the caller has no model, on the published Lorenz workload.
BenchOutcome study_throughput(options::Bench options, Context& context);

/// Speed against the ensemble's size, in the kernel and from end to end.
plot::Figure throughput_chart(const Model& model, const std::vector<Throughput>& all, const ChartOptions& options);

} // namespace shoal
