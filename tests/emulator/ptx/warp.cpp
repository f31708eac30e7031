// Divergence and reconvergence within a warp.
#include "warp.hpp"

#include "lanes.hpp"

#include <algorithm>

namespace shoal::ptx {

void Warp::start(u32 threads) {
  alive_ = threads == warp_size ? all_lanes : (u32{1} << threads) - 1;
  joins_.clear();
  ready_ = {{0, alive_, none}};
}

void Warp::pass_barrier() {
  ready_.swap(held_);
  at_barrier_ = 0;
}

/// The lanes that have arrived go on without the others.
void Warp::release(u32 join) {
  Join& own = joins_[join];
  if (own.arrived != 0) ready_.push_back({own.block, own.arrived, own.outer});
  own.expected &= ~std::exchange(own.arrived, 0);
}

/// The path's innermost join no longer waits for it.
void Warp::leave(Path& path) {
  const u32 join = std::exchange(path.join, joins_[path.join].outer);
  joins_[join].expected &= ~path.mask;
  if (joins_[join].expected == joins_[join].arrived) release(join);
}

/// The merged path keeps the joins that expect both.
void Warp::merge(Path& path, Path other) {
  while (path.join != none && (joins_[path.join].expected & other.mask) == 0) leave(path);
  while (other.join != path.join) leave(other);
  path.mask |= other.mask;
}

/// Returns whether all the lanes that the block's first instruction names are here. If not, the path waits.
bool Warp::gather(Path& path, const Block& block) {
  if (const auto here = std::ranges::find(gathering_, path.block, &Path::block); here != gathering_.end()) {
    merge(path, *here);
    gathering_.erase(here);
  }
  const u32* members = lanes_at<u32>(lanes, block.members);
  u32 named = 0;
  for_each_lane(path.mask, [&](u32 lane) {
    if ((members[lane] & lane_bits[lane]) == 0)
      throw Fault(Fault::synchronisation,
                  "lane " + std::to_string(lane) + " is not in its own mask at line " + std::to_string(block.line));
    named |= members[lane];
  });
  if ((named & alive_ & ~path.mask) != 0) return gathering_.push_back(path), false;
  for_each_lane(path.mask, [&](u32 lane) {
    if (members[lane] == named) return;
    for_each_lane(path.mask, [&](u32 other) {
      if (members[other] != members[lane] && (members[other] & members[lane] & path.mask) != 0)
        throw Fault(Fault::synchronisation, "lanes disagree on their mask at line " + std::to_string(block.line));
    });
  });
  return true;
}

/// The lanes in `taken` are put aside, and the path goes on with the others.
void Warp::part(Path& path, const Block& block, u32 taken) {
  if (block.rejoin != none && (path.join == none || joins_[path.join].block != block.rejoin)) {
    const std::size_t free = std::ranges::find(joins_, 0U, &Join::expected) - joins_.begin();
    if (free == joins_.size()) joins_.emplace_back();
    joins_[free] = {block.rejoin, path.mask, 0, path.join};
    path.join = free;
  }
  ready_.push_back({block.taken, taken, path.join});
  path = {block.next, path.mask & ~taken, path.join};
}

void Warp::follow(Path path, const Kernel& kernel, std::span<Visits> visits, s64& instructions) {
  for (;;) {
    if (path.join != none && joins_[path.join].block == path.block) {
      Join& join = joins_[path.join];
      join.arrived |= path.mask;
      if (join.arrived == join.expected) release(path.join);
      return;
    }
    if (instructions <= 0) return ready_.push_back(path);
    const Block& block = kernel.blocks[path.block];
    if (block.members != none && !gather(path, block)) return;
    const int count = std::popcount(path.mask);
    lanes.active = path.mask;
    lanes.few = count <= 2;
    ++visits[path.block].warps;
    visits[path.block].lanes += count;
    instructions -= block.instructions + 1;
    for (const Operation& operation : std::span(kernel.operations.data() + block.first, block.last - block.first))
      operation.run(operation, lanes);

    switch (block.end) {
    case Block::jump: path.block = block.next; break;
    case Block::branch:
      if (const u32 taken = ballot(lanes, block.condition); taken != 0 && taken != path.mask) part(path, block, taken);
      else path.block = taken != 0 ? block.taken : block.next;
      break;
    case Block::go_back:
      for (const u32* links = lanes_at<u32>(lanes, block.condition); path.mask != 0; path.mask &= ~ready_.back().mask) {
        Path& back = ready_.emplace_back(Path{links[std::countr_zero(path.mask)], 0, path.join});
        for_each_lane(path.mask, [&](u32 lane) { back.mask |= links[lane] == back.block ? lane_bits[lane] : 0; });
      }
      return;
    case Block::barrier:
      at_barrier_ |= path.mask;
      path.block = block.next;
      if (const auto here = std::ranges::find(held_, path.block, &Path::block); here != held_.end()) merge(*here, path);
      else held_.push_back(path);
      return;
    case Block::exit:
      alive_ &= ~path.mask;
      while (path.join != none) leave(path);
      // These may have been waiting for the lanes that have gone.
      ready_.insert(ready_.end(), gathering_.begin(), gathering_.end());
      return gathering_.clear();
    }
  }
}

/// No path can run. Lanes that wait at a join go on, from the innermost, since others are waiting for them.
void Warp::give_way(const Kernel& kernel) {
  u32 innermost = none;
  for (u32 join = 0; join < joins_.size(); ++join)
    if (joins_[join].arrived != 0 && (innermost == none || (joins_[join].expected & ~joins_[innermost].expected) == 0))
      innermost = join;
  if (innermost != none) return release(innermost);
  // Recent GPUs would pair up different instructions, but Pascal does not.
  throw Fault(Fault::synchronisation, "the lanes named at line " +
                                          std::to_string(kernel.blocks[gathering_.at(0).block].line) +
                                          " never get there together");
}

void Warp::run(const Kernel& kernel, std::span<Visits> visits, s64 instructions) {
  while (instructions > 0 && !at_barrier()) {
    if (ready_.empty()) give_way(kernel);
    const Path path = ready_.back();
    ready_.pop_back();
    follow(path, kernel, visits, instructions);
  }
}

} // namespace shoal::ptx
