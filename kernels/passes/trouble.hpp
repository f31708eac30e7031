// Where the members that failed, or that have an undefined measure, lie along one input.
#pragma once

#include <shoal/kernels/passes/passes.hpp>

namespace shoal::kernel {

/// For each block: the least and greatest value of the input among such members, and their number in each decile.
struct TroublePass {
  static constexpr u32 block = 512;
  enum : unsigned char { least, greatest, deciles, width = deciles + 10 };

  u32 input;
  double edges[9]; ///< Between the deciles, ascending.

  [[nodiscard]] static SHOAL_FN u64 items(const ChunkView& chunk) { return chunk.blocks(block); }
  [[nodiscard]] static SHOAL_FN u64 size(const ChunkView& chunk) { return items(chunk) * width; }

  /// `least` and `greatest` mean nothing in a block whose counts are all 0.
  SHOAL_FN void operator()(const ChunkView& chunk, u64 item, double* output) const {
    double* out = output + item * width;
    for (u32 i = 0; i < width; ++i) out[i] = 0;
    const auto begin = static_cast<u32>(item * block);
    bool first = true;
    for (u32 slot = begin; slot < chunk.block_end(begin, block); ++slot) {
      bool troubled = chunk.column(chunk.columns.status())[slot] >= double{diverged};
      for (u32 j = 0; j < chunk.columns.measures; ++j)
        troubled = troubled || is_undefined(chunk.column(chunk.columns.measure(j))[slot]);
      if (!troubled) continue;
      const double value = chunk.column(input)[slot];
      if (first || value < out[least]) out[least] = value;
      if (first || value > out[greatest]) out[greatest] = value;
      first = false;
      u32 decile = 0;
      for (const double edge : edges) decile += edge <= value ? 1 : 0;
      ++out[deciles + decile];
    }
  }
};

} // namespace shoal::kernel
