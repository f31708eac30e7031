// Runs a grid: the warps of its resident blocks take turns, as they do on a multiprocessor.
#include "lanes.hpp"
#include "warp.hpp"

#include <algorithm>
#include <cfenv>

namespace shoal::ptx {
namespace {

/// Short beside the work of a member, so that warps draw from a shared queue at a fair rate.
constexpr s64 instructions_in_a_turn = 1000;

/// More would only cost memory.
constexpr u64 most_resident_threads = 2048;

using Extent = std::array<u32, 3>;

u64 volume(const Extent& extent) { return u64{extent[0]} * extent[1] * extent[2]; }

u32 special_value(std::string_view name, const Launch& launch, u64 block, u32 thread) {
  const u32 own = lane_bits[thread % warp_size];
  if (name == "%laneid") return thread % warp_size;
  if (name == "%warpid") return thread / warp_size;
  if (name.starts_with("%lanemask_"))
    return (name.ends_with("eq") || name.ends_with('e') ? own : 0) | (name[10] == 'l'   ? own - 1
                                                                      : name[10] == 'g' ? ~(own | (own - 1))
                                                                                        : 0);
  const int axis = name.back() - 'x';
  const bool of_block = name.find("cta") != std::string_view::npos;
  const Extent& extent = of_block ? launch.grid : launch.block;
  if (name[1] == 'n') return extent[axis];
  u64 index = of_block ? block : thread;
  for (int earlier = 0; earlier < axis; ++earlier) index /= extent[earlier];
  return index % extent[axis];
}

/// The registers and memory of one resident block, which the grid's blocks use one after another.
class ThreadBlock {
public:
  ThreadBlock(const Kernel& kernel, Launch& launch)
      : kernel_(kernel), launch_(launch), warps_((volume(launch.block) + warp_size - 1) / warp_size),
        warp_lines_((kernel.register_bytes + warp_size * kernel.frame_size) / sizeof(Line) + 1),
        storage_(warps_.size() * warp_lines_), shared_(kernel.shared_bytes + launch.dynamic_shared_bytes) {
    for (std::size_t w = 0; w < warps_.size(); ++w) {
      Lanes& lanes = warps_[w].lanes;
      lanes.registers = reinterpret_cast<u8*>(&storage_[w * warp_lines_]);
      lanes.local = lanes.registers + kernel.register_bytes;
      lanes.frame_size = kernel.frame_size;
      lanes.shared = std::span(shared_).first(kernel.shared_bytes);
      lanes.dynamic_shared = std::span(shared_).subspan(kernel.shared_bytes);
      lanes.parameters = launch.parameters;
      lanes.global = launch.global;
    }
  }

  void start(u64 index) {
    index_ = index;
    std::memset(storage_.data(), garbage, storage_.size() * sizeof(Line));
    std::ranges::fill(shared_, garbage);
    for (u32 w = 0; w < warps_.size(); ++w) {
      const Lanes& lanes = warps_[w].lanes;
      for (const Register& preset : kernel_.presets) {
        u32* narrow = lanes_at<u32>(lanes, preset.offset);
        if (preset.wide) std::fill_n(lanes_at<u64>(lanes, preset.offset), warp_size, preset.value);
        else if (preset.special.empty()) std::fill_n(narrow, warp_size, static_cast<u32>(preset.value));
        else
          for (u32 lane = 0; lane < warp_size; ++lane)
            narrow[lane] = special_value(preset.special, launch_, index, w * warp_size + lane);
      }
      warps_[w].start(std::min<u64>(volume(launch_.block) - w * warp_size, warp_size));
    }
  }

  [[nodiscard]] bool finished() const { return std::ranges::all_of(warps_, &Warp::finished); }

  /// Backward, since nothing may rely on the order of warps.
  void take_turn(std::span<Visits> visits) {
    for (std::size_t w = warps_.size(); w-- > 0;) {
      try {
        warps_[w].run(kernel_, visits, instructions_in_a_turn);
      } catch (const Fault& fault) {
        throw Fault(fault.kind, std::string(fault.what()) + ", warp " + std::to_string(w) + ", block " +
                                    std::to_string(index_) + " of " + kernel_.name);
      }
    }
    if (std::ranges::all_of(warps_, &Warp::at_barrier))
      for (Warp& warp : warps_) warp.pass_barrier();
  }

private:
  struct alignas(64) Line {
    u8 bytes[64];
  };

  const Kernel& kernel_;
  const Launch& launch_;
  std::vector<Warp> warps_;
  std::size_t warp_lines_;
  std::vector<Line> storage_;
  std::vector<u8> shared_;
  u64 index_ = 0;
};

/// The calling thread may round otherwise, or flush subnormals.
class DefaultArithmetic {
public:
  DefaultArithmetic() {
    std::fegetenv(&callers_);
    std::fesetenv(FE_DFL_ENV);
  }
  DefaultArithmetic(const DefaultArithmetic&) = delete;
  ~DefaultArithmetic() { std::fesetenv(&callers_); }

private:
  std::fenv_t callers_{};
};

} // namespace

std::vector<Visits> run_grid(const Kernel& kernel, Launch& launch) {
  const DefaultArithmetic arithmetic;
  const u64 blocks = volume(launch.grid);
  std::vector<Visits> visits(kernel.blocks.size());
  std::vector<ThreadBlock> resident;
  const u64 count = std::min({blocks, launch.resident_blocks, most_resident_threads / volume(launch.block)});
  resident.reserve(count);
  while (resident.size() < count) resident.emplace_back(kernel, launch);
  u64 started = 0;
  for (bool busy = true; std::exchange(busy, false);) {
    for (ThreadBlock& block : resident)
      if (block.finished() && started < blocks) block.start(started++);
    for (auto block = resident.rbegin(); block != resident.rend(); ++block) {
      if (block->finished()) continue;
      block->take_turn(visits);
      busy = true;
    }
  }
  return visits;
}

} // namespace shoal::ptx
