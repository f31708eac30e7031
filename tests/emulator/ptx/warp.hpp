// Runs the lanes of a warp in lock step.
#pragma once

#include "kernel.hpp"

namespace shoal::ptx {

/// Lanes that part at a branch run one path after the other, and wait for each other at its immediate
/// post-dominator. That waiting is only a preference: it gives way when an instruction needs the lanes elsewhere.
class Warp {
public:
  Lanes lanes;

  void start(u32 threads);
  /// Runs about so many instructions, or until every lane has exited or is at the block's barrier.
  void run(const Kernel& kernel, std::span<Visits> visits, s64 instructions);
  [[nodiscard]] bool finished() const { return alive_ == 0; }
  [[nodiscard]] bool at_barrier() const { return at_barrier_ == alive_; }
  void pass_barrier();

private:
  struct Join {
    u32 block, expected, arrived;
    u32 outer; ///< The join that its lanes go to next, or `none`.
  };
  struct Path {
    u32 block, mask, join;
  };

  void follow(Path path, const Kernel& kernel, std::span<Visits> visits, s64& instructions);
  void part(Path& path, const Block& block, u32 taken);
  bool gather(Path& path, const Block& block);
  void merge(Path& path, Path other);
  void leave(Path& path);
  void release(u32 join);
  void give_way(const Kernel& kernel);

  std::vector<Join> joins_; ///< Those that expect no lanes are free.
  std::vector<Path> ready_, gathering_, held_;
  u32 alive_ = 0, at_barrier_ = 0;
};

} // namespace shoal::ptx
