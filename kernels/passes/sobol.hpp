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
  /// The sums of one block and output.
  [[nodiscard]] SHOAL_FN u32 width() const { return first_pair() + paired * (paired - 1) / 2; }
  /// Each sum is an item of its own, so that a GPU has enough of them, and adds each up in a register.
  [[nodiscard]] SHOAL_FN u64 items(const ChunkView& chunk) const {
    return u64{chunk.blocks(block * runs())} * outputs(chunk.columns) * width();
  }
  [[nodiscard]] SHOAL_FN u64 size(const ChunkView& chunk) const { return items(chunk); }

  SHOAL_FN void operator()(const ChunkView& chunk, u64 item, double* out) const {
    const u64 row = quotient(item, width());
    const u64 index = quotient(row, outputs(chunk.columns));
    const double* y = chunk.output(1 + chunk.columns.states + static_cast<u32>(row - index * outputs(chunk.columns)));
    const auto begin = static_cast<u32>(index * block * runs());
    out[item] = sum(static_cast<u32>(item - row * width()), y + begin, y + chunk.block_end(begin, block * runs()));
  }

  /// One entry of the row for the runs from `begin` up to `end`.
  [[nodiscard]] SHOAL_FN double sum(u32 entry, const double* begin, const double* end) const {
    const auto over_samples = [&](const auto& term) {
      double total = 0;
      for (const double* at_a = begin; at_a < end; at_a += runs()) total += term(at_a, at_a + factors + 1);
      return total;
    };
    const double zero = *begin;
    using At = const double*;
    if (entry == origin) return zero;
    if (entry == samples) return over_samples([](At, At) { return 1.0; });
    if (entry == values) return over_samples([&](At a, At b) { return (*a - zero) + (*b - zero); });
    if (entry == squares)
      return over_samples([&](At a, At b) { return (*a - zero) * (*a - zero) + (*b - zero) * (*b - zero); });
    if (entry < first_pair()) {
      const u32 i = 1 + (entry - first_factor) / per_factor;
      const u32 kind = (entry - first_factor) % per_factor;
      return over_samples([&](At a, At b) {
        const double change = a[i] - *a;
        return kind == changes ? change : (kind == products ? *b - zero : change) * change;
      });
    }
    u32 j = 0;
    u32 later = entry - first_pair();
    for (; later >= paired - 1 - j; ++j) later -= paired - 1 - j;
    return over_samples([&](At a, At b) { return (b[1 + j] - *b) * (a[2 + j + later] - *a); });
  }
};

} // namespace shoal::kernel
