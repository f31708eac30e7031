// The sums that Sobol indices need.
#pragma once

#include <shoal/kernels/passes/passes.hpp>

namespace shoal::kernel {

/// For each block of samples and each measure or saved state, with a, b and ab the values at A, B and the mixed
/// points. Values count from the block's first, so that a large offset costs no digits.
struct SobolPass {
  enum : unsigned char { samples, origin, values, squares, first_factor };
  enum : unsigned char {
    products,
    changes,
    squared_changes,
    per_factor
  }; ///< Sums of b (ab - a), ab - a and its square.

  u32 factors;
  u32 paired; ///< The first so many factors get the sums of (ba_j - b)(ab_k - a) for j < k too.
  u32 block;

  [[nodiscard]] SHOAL_FN u32 runs() const { return factors + 2 + paired; }
  [[nodiscard]] SHOAL_FN u32 first_pair() const { return first_factor + per_factor * factors; }
  [[nodiscard]] static SHOAL_FN u32 outputs(const Columns& columns) {
    return columns.measures + columns.saves * columns.per_save();
  }
  [[nodiscard]] SHOAL_FN u64 items(const ChunkView& chunk) const {
    return u64{chunk.blocks(block * runs())} * outputs(chunk.columns);
  }
  [[nodiscard]] SHOAL_FN u32 width(const ChunkView& = {}) const { return first_pair() + paired * (paired - 1) / 2; }

  SHOAL_FN void operator()(const ChunkView& chunk, u64 item, double* out) const {
    const double* y = chunk.output(1 + chunk.columns.states + static_cast<u32>(item % outputs(chunk.columns)));
    const auto begin = static_cast<u32>(item / outputs(chunk.columns) * block * runs());
    for (u32 i = 0; i < width(); ++i) out[i] = 0;
    out[origin] = y[begin];
    for (u32 slot = begin; slot < chunk.block_end(begin, block * runs()); slot += runs()) {
      const double* at_a = y + slot;
      const double* at_b = at_a + factors + 1;
      const double a = *at_a - y[begin];
      const double b = *at_b - y[begin];
      out[samples] += 1;
      out[values] += a + b;
      out[squares] += a * a + b * b;
      for (u32 i = 0; i < factors; ++i) {
        const double change = at_a[1 + i] - *at_a;
        double* sums = out + first_factor + per_factor * i;
        sums[products] += b * change;
        sums[changes] += change;
        sums[squared_changes] += change * change;
      }
      double* pair = out + first_pair();
      for (u32 j = 0; j < paired; ++j)
        for (u32 k = j + 1; k < paired; ++k) *pair++ += (at_b[1 + j] - *at_b) * (at_a[1 + k] - *at_a);
    }
  }
};

} // namespace shoal::kernel
