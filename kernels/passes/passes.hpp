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
  u32 pitch = count; ///< From one column to the next.

  [[nodiscard]] SHOAL_FN const double* column(u32 i) const { return results + u64{i} * pitch; }
  /// So many members from the slot `begin` on.
  [[nodiscard]] SHOAL_FN ChunkView part(u64 begin, u64 members) const {
    return {results + begin, first + begin, static_cast<u32>(members), columns, pitch};
  }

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

// NOLINTNEXTLINE(misc-redundant-expression): only NaN differs from itself.
SHOAL_FN bool is_undefined(double value) { return value != value; }

// A pass has `items(chunk)` independent work items, which between them write `size(chunk)` doubles.

/// For each block, sums each kind of `Work`, then counts each status, and then for each measure the members that did
/// not fail and yet have no value.
struct CountPass {
  static constexpr u32 block = 512;
  static constexpr u32 statuses = 4;
  static constexpr u32 first_status = Work::kinds, first_measure = first_status + statuses;

  [[nodiscard]] static SHOAL_FN u32 width(const ChunkView& chunk) { return first_measure + chunk.columns.measures; }
  [[nodiscard]] static SHOAL_FN u64 items(const ChunkView& chunk) { return u64{chunk.blocks(block)} * tasks(chunk); }
  [[nodiscard]] static SHOAL_FN u64 size(const ChunkView& chunk) { return u64{chunk.blocks(block)} * width(chunk); }

  SHOAL_FN void operator()(const ChunkView& chunk, u64 item, double* output) const {
    const u64 index = quotient(item, tasks(chunk));
    const auto task = static_cast<u32>(item - index * tasks(chunk));
    const auto begin = static_cast<u32>(index * block);
    const ChunkView part = chunk.part(begin, chunk.block_end(begin, block) - begin);
    double* out = output + index * width(chunk);
    if (task < first_status) out[task] = sum_work(part, task);
    else if (task == first_status) count_statuses(part, out + first_status);
    else out[task - 1 + statuses] = count_undefined(part, task - 1 - first_status);
  }

private:
  /// One task counts all the statuses.
  static SHOAL_FN u32 tasks(const ChunkView& chunk) { return width(chunk) - statuses + 1; }

  static SHOAL_FN double sum_work(const ChunkView& part, u32 kind) {
    if (kind >= part.columns.work_kinds) return 0;
    const double* counts = part.column(part.columns.work(kind));
    long sum = 0; // Sums of doubles would wait for each other.
    for (u32 slot = 0; slot < part.count; ++slot) sum += static_cast<long>(counts[slot]);
    return static_cast<double>(sum);
  }

  static SHOAL_FN void count_statuses(const ChunkView& part, double* out) {
    const double* status = part.column(part.columns.status());
    u64 packed = 0; // Sixteen bits for each status, which a GPU keeps in registers.
    for (u32 slot = 0; slot < part.count; ++slot) packed += u64{1} << 16 * static_cast<int>(status[slot]);
    for (u32 i = 0; i < statuses; ++i) out[i] = static_cast<u32>(packed >> 16 * i & 0xFFFF);
  }

  static SHOAL_FN u32 count_undefined(const ChunkView& part, u32 measure) {
    const double* status = part.column(part.columns.status());
    const double* value = part.column(part.columns.measure(measure));
    u32 undefined = 0;
    for (u32 slot = 0; slot < part.count; ++slot)
      undefined += is_undefined(value[slot]) && status[slot] < double{diverged} ? 1 : 0;
    return undefined;
  }
};

/// For each block and output: the count, mean, sum of squared deviations, least and greatest of its numbers.
struct MomentsPass {
  u32 block;

  [[nodiscard]] SHOAL_FN u64 items(const ChunkView& chunk) const { return u64{chunk.blocks(block)} * chunk.outputs(); }
  [[nodiscard]] SHOAL_FN u64 size(const ChunkView& chunk) const { return 5 * items(chunk); }

  SHOAL_FN void operator()(const ChunkView& chunk, u64 item, double* all) const {
    double* out = all + 5 * item;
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
      if (is_undefined(value)) continue;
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
  [[nodiscard]] SHOAL_FN u64 size(const ChunkView& chunk) const { return items(chunk); }

  SHOAL_FN void operator()(const ChunkView& chunk, u64 item, double* out) const {
    const u64 output = quotient(item, count);
    out[item] =
        chunk.result(static_cast<u32>(output), static_cast<u32>(pick(first + item - output * count) - chunk.first));
  }
};

} // namespace shoal::kernel
