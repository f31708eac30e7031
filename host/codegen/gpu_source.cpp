// A kernel with a stack gets a second functor, which hides the first one's longest functions with staged ones.
#include <shoal/host/codegen/gpu_source.hpp>

#include <shoal/host/codegen/code_printer.hpp>
#include <shoal/host/codegen/rolling.hpp>
#include <shoal/host/codegen/staging.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

// A thread has 1,020 bytes of registers. So many of them can hold a whole step's numbers, or its stages', or the values
// of a staged function that is called.
constexpr std::size_t step_bytes = 800, stage_bytes = 680, staged_bytes = 560;
/// Of a thread's local memory. The driver reserves it for all threads, which takes 1.4% of a large GPU's memory.
constexpr std::size_t largest_local_frame = 4096;
/// With fewer members on a multiprocessor, their threads wait longer for their own results than many threads would
/// for global memory.
constexpr std::size_t least_members_in_shared = 6;
/// With fewer, spilling some registers is the lesser evil.
constexpr std::size_t members_for_speed = 16;
/// A call costs little beside so many statements.
constexpr std::size_t longest_inlined = 40;

/// The most that a block can have, from the table of compute capabilities in NVIDIA's programming guide.
std::size_t shared_memory_of(int architecture) {
  const std::size_t kibibytes = architecture < 70                          ? 48
                                : architecture < 75                        ? 96
                                : architecture < 80                        ? 64
                                : architecture == 80 || architecture == 87 ? 163
                                : architecture >= 90 && architecture < 120 ? 227
                                                                           : 99;
  return kibibytes << 10U;
}

/// A cell that a double fits in must be aligned for one.
std::size_t cell_bytes(std::size_t number_bytes) {
  return number_bytes < sizeof(double) ? number_bytes
                                       : (number_bytes + sizeof(double) - 1) / sizeof(double) * sizeof(double);
}

std::size_t member_bytes(const Functor& functor) {
  return (functor.numbers + functor.footprint.in_lists) * functor.footprint.number_bytes;
}

/// Where a step's arrays are in registers, its functions must be inlined, and share the registers with those arrays.
std::string staged_functor(const Functor& functor, bool beside_arrays) {
  const std::size_t registers =
      staged_bytes / functor.footprint.number_bytes / (functor.footprint.has_duals ? 2 : 1) / (beside_arrays ? 3 : 1);
  std::size_t temporaries = functor.footprint.temporaries;
  std::string functions;
  for (const Routine& routine : straight_routines(functor)) {
    const StagedCode code = staged(routine.statements, registers);
    temporaries = std::max(temporaries, code.temporaries);
    const bool inlined = beside_arrays || code_lines(routine.statements) <= longest_inlined;
    functions += fmt::format("\n  template <{}>\n  static {} void {} {{\n{}{}  }}\n", routine.types,
                             inlined ? "SHOAL_FN" : "SHOAL_OUTLINE_FN", routine.signature,
                             !reads_uniforms(routine.statements) ? ""
                             : inlined                           ? uniforms_declaration
                                       : "    const Real* u = block_uniforms<StagedFunctor>();\n",
                             code.statements);
  }
  return fmt::format("namespace shoal::kernel {{\n\nstruct StagedFunctor : Functor {{\n"
                     "  static constexpr int temporaries = {}, copied_uniforms = {};\n"
                     "{}}};\n\n}} // namespace shoal::kernel\n\n",
                     temporaries, beside_arrays ? 0 : functor.uniforms.size(), functions);
}

} // namespace

std::size_t members_in_shared_memory(const Functor& functor, int architecture) {
  return shared_memory_of(architecture) / member_bytes(functor);
}

std::vector<GpuMemory> gpu_memories_for(const Functor& functor, int architecture) {
  const Footprint& size = functor.footprint;
  const std::size_t members_in_shared = members_in_shared_memory(functor, architecture);
  // Taylor's series is indexed by its order, so it lies in memory even beside registers.
  const bool is_small = functor.unrolled && (!functor.method->expands || member_bytes(functor) <= largest_local_frame);
  const bool has_room = members_in_shared >= members_for_speed;

  std::vector<GpuMemory> places;
  if (is_small && (functor.method->expands || size.in_step * size.number_bytes <= step_bytes))
    places.push_back(GpuMemory::registers);
  if (is_small && has_room && !functor.method->expands && size.in_stages * size.number_bytes <= stage_bytes)
    places.push_back(GpuMemory::split);
  if (has_room || (places.empty() && members_in_shared >= least_members_in_shared)) places.push_back(GpuMemory::shared);
  if (places.empty()) places.push_back(GpuMemory::global);
  return places;
}

std::string cuda_source(const Functor& functor, GpuMemory memory) {
  const bool has_stack = memory != GpuMemory::registers;
  std::string prelude = "// Compile with: nvcc -std=c++20 --fmad=false --ftz=true\n";
  if (has_stack) prelude += "#define SHOAL_STACK\n";
  if (memory >= GpuMemory::shared) prelude += "#define SHOAL_STACK_FOR_ALL\n";
  if (memory == GpuMemory::global)
    prelude += fmt::format("#define SHOAL_GLOBAL_CELL {}\n", cell_bytes(functor.footprint.number_bytes));
  const std::string entry = fmt::format("{}SHOAL_CUDA_KERNEL(shoal_kernel, shoal::kernel::{})\n",
                                        has_stack ? staged_functor(functor, memory == GpuMemory::split) : "",
                                        has_stack ? "StagedFunctor" : "Functor");
  return kernel_source(functor, prelude, "entry/cuda", entry);
}

} // namespace shoal
