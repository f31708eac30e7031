// Gathers passes into one call to the device, and runs them on the host.
#include <shoal/host/ensemble/scheduling/chunk.hpp>

namespace shoal {

std::vector<double> Chunk::reduce(std::vector<Pass> passes) {
  const kernel::ChunkView view = shape();
  std::size_t wanted = 0;
  for (const Pass& pass : passes) wanted += output_size(pass, view);
  const bool counts_too = counts_.empty();
  if (counts_too) passes.emplace_back(kernel::CountPass{});
  std::vector<double> output(wanted + (counts_too ? output_size(passes.back(), view) : 0));
  run(passes, output);

  counts_.resize(kernel::CountPass::width(view));
  for (std::size_t at = wanted; at < output.size();)
    for (double& count : counts_) count += output[at++];
  output.resize(wanted);
  return output;
}

const std::vector<double>& Chunk::counts() {
  if (counts_.empty()) reduce(std::vector<Pass>{});
  return counts_;
}

void HostChunk::run(std::span<const Pass> passes, std::span<double> output) {
  double* out = output.data();
  for (const Pass& any_pass : passes) {
    std::visit(
        [out, view = view_](const auto pass) {
          for (kernel::u64 item = 0, items = pass.items(view); item < items; ++item) pass(view, item, out);
        },
        any_pass);
    out += output_size(any_pass, view_);
  }
}

} // namespace shoal
