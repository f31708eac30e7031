// The designs of sensitivity studies, computed from a member's index, and the sums that Sobol indices need.
#pragma once

#include <shoal/kernels/passes.hpp>
#include <shoal/kernels/sampling.hpp>

namespace shoal::kernel {

/// Saltelli's design. A sample is `stride` members: the point A; A with each factor in turn taken from B; B; and
/// for second order, B with each taken from A. The table holds this input's factor, B's position, and two
/// sets of Sobol words.
SHOAL_FN double saltelli(const Job& job, const Axis& axis, u64 member) {
  const u64* table = job.table<u64>(axis.data);
  const u64 sample = quotient(member, axis.stride);
  const u64 at = member - sample * axis.stride;
  const bool from_b = at < table[1] ? at == 1 + table[0] : at != table[1] + 1 + table[0];
  return sobol_point(table + 2 + (from_b ? sobol_words : 0), sample);
}

/// One input along one of Morris's walks, on a grid of four levels.
struct Walk {
  u64 turn; ///< It moves after this many members of the walk, less one.
  u64 from, to;
};

/// `table` holds the input's factor, the key of the factors' order, and the input's own key.
SHOAL_FN Walk morris_walk(const u64* table, u64 factors, u64 walk) {
  const u64 level = random_bits(table[2], walk) % 4;
  return {permuted(random_bits(table[1], walk), table[0], factors), level, level ^ 2};
}

/// The levels are the quantiles `table[3]` eighths in from both ends, and evenly between.
SHOAL_FN double morris_quantile(const u64* table, u64 level) {
  const double edge = static_cast<double>(table[3]) / 8;
  return edge + (1 - 2 * edge) * static_cast<double>(level) / 3;
}

SHOAL_FN double morris(const Job& job, const Axis& axis, u64 member) {
  const u64* table = job.table<u64>(axis.data);
  const u64 index = quotient(member, axis.stride);
  const Walk walk = morris_walk(table, axis.stride - 1, index);
  return morris_quantile(table, member - index * axis.stride > walk.turn ? walk.to : walk.from);
}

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
