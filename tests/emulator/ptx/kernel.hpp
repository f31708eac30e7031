// A decoded kernel: basic blocks of operations, each of which works on the 32 lanes of a warp.
#pragma once

#include "syntax.hpp"

#include <array>
#include <span>

namespace shoal::ptx {

constexpr u32 warp_size = 32, all_lanes = ~u32{0}, none = ~u32{0};

constexpr u64 static_shared_limit = 48 << 10;

/// What fresh registers and memory hold.
constexpr u8 garbage = 0xCD;

/// A kernel did what a GPU does not allow.
struct Fault : std::runtime_error {
  enum Kind : u8 { address, alignment, trap, synchronisation } kind;
  Fault(Kind cause, const std::string& message) : std::runtime_error(message), kind(cause) {}
};

/// Global addresses are the host's. The others are offsets, to which a generic address adds the space's window.
enum class Space : u8 { global, local, shared, param, generic };
constexpr u64 window(Space space) { return space == Space::generic ? 0 : static_cast<u64>(space) << 60; }

struct Range {
  u64 begin = 0, size = 0;
  [[nodiscard]] bool holds(u64 address, u64 bytes) const { return bytes <= size && address - begin <= size - bytes; }
};

/// What an operation sees of its warp.
struct Lanes {
  u32 active = 0;
  bool few = false; ///< So few are active that a loop over them beats vector instructions.
  u8* registers = nullptr;
  u8* local = nullptr; ///< One frame for each lane.
  u64 frame_size = 0;
  std::span<u8> shared, dynamic_shared, parameters;
  std::span<const Range> global; ///< Sorted.
  Range last_range;
};

/// An instruction becomes one or more of these. Operands are first numbers of registers, then their offsets.
struct Operation {
  void (*run)(const Operation&, Lanes&) = nullptr;
  u32 output = none;
  std::array<u32, 4> inputs = {none, none, none, none};
  u32 line = 0;
  u64 offset = 0; ///< Added to an address.
  Space space = Space::generic;
  u8 alignment = 1;
  bool scratch = false; ///< The output dies within the block, so its inactive lanes may be overwritten.
};

struct Block {
  enum End : u8 { jump, branch, go_back, barrier, exit };

  u32 first = 0, last = 0;     ///< Its operations.
  u32 line = 0, last_line = 0; ///< Of its instructions in the PTX.
  u32 instructions = 0;        ///< Of PTX, without the moves, which an assembler mostly removes.
  u32 members = none;          ///< The register that names the lanes which must enter together.
  End end = jump;
  u32 condition = none; ///< The predicate of a branch, or the register that says where `go_back` goes.
  u32 taken = none, next = none;
  u32 after_call = none; ///< Where control goes on in this function, if the block jumps to another.
  u32 rejoin = none;     ///< The immediate post-dominator, where lanes that part here wait for each other.
};

struct Register {
  bool wide = false; ///< Lanes have 64 bits, and otherwise 32.
  bool preset = false;
  u64 value = 0;       ///< Of a preset register, unless it is special.
  std::string special; ///< Such as %tid.x.
  u32 offset = 0;
};

struct Kernel {
  std::string name;
  std::vector<Operation> operations;
  std::vector<Block> blocks;     ///< It starts in the first.
  std::vector<Register> presets; ///< Constants and special registers.
  std::vector<Range> parameters;
  u32 register_bytes = 0, most_threads = 0;
  u64 parameter_bytes = 0, shared_bytes = 0;
  u64 frame_size = 0;  ///< Here every function has its own place, and so have the arguments of calls.
  u64 local_bytes = 0; ///< What a GPU needs for a thread: the local arrays of the deepest chain of calls.
};

/// `addresses` are those of the module's global and constant variables.
Kernel decode_kernel(const Syntax& syntax, const std::string& name, const std::map<std::string, u64>& addresses);

/// Sets `rejoin` in the blocks of one function, from `first` to its way out, `last`.
void find_post_dominators(std::vector<Block>& blocks, u32 first, u32 last);

/// Turns the numbers of registers into offsets. Those that live within one block share a few places.
void allocate_registers(Kernel& kernel, std::vector<Register> registers);

struct Launch {
  std::array<u32, 3> grid{}, block{};
  u64 dynamic_shared_bytes = 0;
  std::vector<u8> parameters;
  std::vector<Range> global; ///< The memory that the kernel may touch, sorted.
  u64 resident_blocks = 1;   ///< So many take turns, and the others wait for them.
};

/// How often warps entered a block, and with how many lanes in all.
struct Visits {
  u64 warps = 0, lanes = 0;
};

/// Runs the grid, and returns the visits to each block. Throws `Fault`.
std::vector<Visits> run_grid(const Kernel& kernel, Launch& launch);

} // namespace shoal::ptx
