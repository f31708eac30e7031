// Passes over a chunk's results that do not depend on the model. They run where the results lie, so only
// their small output crosses the bus. Each work item covers a fixed block of members in index order,
// which makes the output the same for any chunk size, thread count or device.
#pragma once

#include <shoal/kernels/math/sampling.hpp>

namespace shoal::kernel {

struct ChunkView {
  const double* results;
  u64 first;
  u32 count;
  Columns columns;

  [[nodiscard]] SHOAL_FN const double* column(u32 i) const { return results + u64{i} * count; }

  /// The outputs are the time, the states, the measures and the saved states.
  [[nodiscard]] SHOAL_FN const double* output(u32 i) const {
    const u32 finals = columns.status() - columns.time();
    return column(i < finals ? columns.time() + i : columns.saved(0, i - finals));
  }
  [[nodiscard]] SHOAL_FN u32 outputs() const {
    return 1 + columns.states + columns.measures + columns.saves * columns.per_save();
  }

  /// An output, or NaN where it is the last good time or state of a member that failed.
  [[nodiscard]] SHOAL_FN double result(u32 i, u32 slot) const {
    const double value = output(i)[slot];
    return i <= columns.states && column(columns.status())[slot] >= double{diverged} ? not_a_number() : value;
  }

  [[nodiscard]] SHOAL_FN u32 blocks(u32 block) const { return (count + block - 1) / block; }
  [[nodiscard]] SHOAL_FN u32 block_end(u32 begin, u32 block) const {
    return begin + block < count ? begin + block : count;
  }
};

// A pass has `items(chunk)` work items, and each writes `width(chunk)` doubles.

/// Counts each status, then for each measure the members that did not fail and yet have no value.
struct TallyPass {
  static constexpr u32 block = 512;
  static constexpr u32 statuses = 4;

  [[nodiscard]] static SHOAL_FN u64 items(const ChunkView& chunk) { return chunk.blocks(block); }
  [[nodiscard]] static SHOAL_FN u32 width(const ChunkView& chunk) { return statuses + chunk.columns.measures; }

  SHOAL_FN void operator()(const ChunkView& chunk, u64 item, double* out) const {
    const auto begin = static_cast<u32>(item * block);
    const u32 end = chunk.block_end(begin, block);
    const double* status = chunk.column(chunk.columns.status());
    for (u32 i = 0; i < statuses; ++i) out[i] = 0;
    for (u32 slot = begin; slot < end; ++slot)
      if (status[slot] != 0) ++out[static_cast<int>(status[slot])];
    out[ok] = end - begin - out[stopped] - out[diverged] - out[max_steps];
    for (u32 j = 0; j < chunk.columns.measures; ++j) {
      const double* value = chunk.column(chunk.columns.measure(j));
      u32 undefined = 0;
      for (u32 slot = begin; slot < end; ++slot)
        // NOLINTNEXTLINE(misc-redundant-expression): only NaN differs from itself.
        undefined += value[slot] != value[slot] && status[slot] < double{diverged} ? 1 : 0;
      out[statuses + j] = undefined;
    }
  }
};

/// For each block and output: the count, mean, sum of squared deviations, least and greatest of its numbers.
struct MomentsPass {
  u32 block;

  [[nodiscard]] SHOAL_FN u64 items(const ChunkView& chunk) const { return u64{chunk.blocks(block)} * chunk.outputs(); }
  [[nodiscard]] static SHOAL_FN u32 width(const ChunkView&) { return 5; }

  SHOAL_FN void operator()(const ChunkView& chunk, u64 item, double* out) const {
    const auto output = static_cast<u32>(item % chunk.outputs());
    const auto begin = static_cast<u32>(item / chunk.outputs() * block);
    double count = 0;
    double origin = 0; // Sums are taken about the first value, so that a large offset costs no digits.
    double sum = 0;
    double squares = 0;
    double least = 0;
    double greatest = 0;
    for (u32 slot = begin; slot < chunk.block_end(begin, block); ++slot) {
      const double value = chunk.result(output, slot);
      if (value != value) continue;
      if (count++ == 0) origin = least = greatest = value;
      sum += value - origin;
      squares += (value - origin) * (value - origin);
      least = value < least ? value : least;
      greatest = value > greatest ? value : greatest;
    }
    out[0] = count;
    out[1] = origin + sum / count;
    out[2] = squares - sum * (sum / count);
    out[3] = least;
    out[4] = greatest;
  }
};

/// For each output, the value of one member drawn from every `stride` successive ones.
struct SamplePass {
  u64 stride;

  [[nodiscard]] SHOAL_FN u64 pick(u64 stratum) const {
    return stratum * stride + (stride == 1 ? 0 : random_bits(stride, stratum) % stride);
  }
  /// The first stratum whose pick is `member` or later.
  [[nodiscard]] SHOAL_FN u64 stratum_from(u64 member) const {
    return member / stride + (pick(member / stride) < member ? 1 : 0);
  }

  /// The strata of the chunk in hand.
  u64 first = 0, count = 0;

  SHOAL_FN void aim(const ChunkView& chunk) {
    first = stratum_from(chunk.first);
    count = stratum_from(chunk.first + chunk.count) - first;
  }
  [[nodiscard]] SHOAL_FN u64 items(const ChunkView& chunk) const { return count * chunk.outputs(); }
  [[nodiscard]] static SHOAL_FN u32 width(const ChunkView&) { return 1; }

  SHOAL_FN void operator()(const ChunkView& chunk, u64 item, double* out) const {
    const u64 output = quotient(item, count);
    *out = chunk.result(static_cast<u32>(output), static_cast<u32>(pick(first + item - output * count) - chunk.first));
  }
};

} // namespace shoal::kernel
