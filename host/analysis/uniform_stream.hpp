// Random numbers for starts and trial points, which are the same on every machine.
#pragma once

#include <shoal/kernels/math/random.hpp>

#include <cstdint>

namespace shoal::analysis {

/// Uniform between 0 and 1.
struct UniformStream {
  std::uint64_t seed;
  std::uint64_t drawn = 0;

  double operator()() { return kernel::unit_interval(kernel::random_bits(seed, drawn++)); }
};

} // namespace shoal::analysis
