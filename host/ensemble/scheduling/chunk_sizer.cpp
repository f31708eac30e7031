// Adapts the size of chunks.
#include <shoal/host/ensemble/scheduling/chunk_sizer.hpp>

#include <algorithm>

namespace shoal {

ChunkSizer::ChunkSizer(std::size_t least, std::size_t most, std::size_t block)
    : least_(least), most_(most), block_(block), size_(rounded(0)) {}

void ChunkSizer::record(double members, double seconds) {
  constexpr double fastest_growth = 4;
  const double fitting = members * chunk_seconds / std::max(seconds, 1e-9);
  size_ = rounded(std::clamp(fitting, 0.0, fastest_growth * static_cast<double>(size_)));
}

std::size_t ChunkSizer::rounded(double members) const {
  const std::size_t whole = std::max<std::size_t>(static_cast<std::size_t>(members) / least_, 1) * least_;
  return std::min((whole + block_ - 1) / block_ * block_, most_);
}

} // namespace shoal
