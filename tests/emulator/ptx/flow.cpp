// What follows from a kernel's control flow: where lanes meet again, and which registers can share a place.
#include "kernel.hpp"

namespace shoal::ptx {
namespace {

std::vector<u32> successors(const Block& block) {
  if (block.end == Block::exit || block.end == Block::go_back) return {};
  if (block.end == Block::branch) return {block.next, block.taken};
  return {block.after_call != none ? block.after_call : block.next};
}

/// Where a register is used. It is `confined` if one block writes it before reading it, and no other uses it.
struct Life {
  u32 block = none, last_use = 0;
  bool confined = true, placed = false;
};

std::vector<Life> find_lives(const Kernel& kernel, std::size_t registers) {
  std::vector<Life> lives(registers);
  for (u32 b = 0; b < kernel.blocks.size(); ++b) {
    const auto use = [&](u32 value, u32 at, bool written) {
      if (value == none) return;
      Life& life = lives[value];
      if (life.block == none ? !written : life.block != b) life.confined = false;
      life.block = b;
      life.last_use = at;
    };
    const Block& block = kernel.blocks[b];
    use(block.members, block.first, false);
    for (u32 at = block.first; at < block.last; ++at) {
      for (const u32 input : kernel.operations[at].inputs) use(input, at, false);
      use(kernel.operations[at].output, at, true);
    }
    use(block.condition, block.last, false);
  }
  return lives;
}

} // namespace

/// Cooper, Harvey and Kennedy, "A simple, fast dominance algorithm", on the reversed graph.
void find_post_dominators(std::vector<Block>& blocks, u32 first, u32 last) {
  std::vector<std::vector<u32>> predecessors(last + 1);
  for (u32 b = first; b <= last; ++b)
    for (const u32 next : successors(blocks[b])) predecessors[next].push_back(b);

  std::vector<u32> postorder;
  std::vector<u32> rank(last + 1, none);
  rank[last] = 0;
  for (std::vector<u32> stack = {last}; !stack.empty();) {
    std::vector<u32>& left = predecessors[stack.back()];
    if (left.empty()) {
      rank[stack.back()] = postorder.size();
      postorder.push_back(stack.back());
      stack.pop_back();
      continue;
    }
    const u32 earlier = left.back();
    left.pop_back();
    if (rank[earlier] == none) rank[stack.emplace_back(earlier)] = 0;
  }

  const auto common = [&](u32 a, u32 b) {
    while (a != b) rank[a] < rank[b] ? a = blocks[a].rejoin : b = blocks[b].rejoin;
    return a;
  };
  blocks[last].rejoin = last;
  for (bool changed = true; changed;) {
    changed = false;
    for (auto b = postorder.rbegin() + 1; b != postorder.rend(); ++b) {
      u32 found = none;
      for (const u32 next : successors(blocks[*b]))
        if (blocks[next].rejoin != none) found = found == none ? next : common(found, next);
      changed = changed || found != blocks[*b].rejoin;
      blocks[*b].rejoin = found;
    }
  }
  blocks[last].rejoin = none;
}

void allocate_registers(Kernel& kernel, std::vector<Register> registers) {
  std::vector<Life> lives = find_lives(kernel, registers.size());
  std::array<std::vector<u32>, 2> spare; // Narrow and wide places.
  const auto offset = [&](u32 value) {
    if (value == none) return none;
    Register& own = registers[value];
    if (lives[value].placed) return own.offset;
    lives[value].placed = true;
    if (std::vector<u32>& places = spare[own.wide]; lives[value].confined && !places.empty()) {
      own.offset = places.back();
      places.pop_back();
    } else {
      own.offset = kernel.register_bytes;
      kernel.register_bytes += warp_size * (own.wide ? 8 : 4);
    }
    if (own.preset) kernel.presets.push_back(own);
    return own.offset;
  };
  const auto release = [&](u32 value, u32 at) {
    if (value == none || !lives[value].confined || lives[value].last_use != at) return;
    lives[value].last_use = none;
    spare[registers[value].wide].push_back(registers[value].offset);
  };
  for (Block& block : kernel.blocks) {
    block.members = offset(block.members);
    for (u32 at = block.first; at < block.last; ++at) {
      Operation& operation = kernel.operations[at];
      const Operation numbered = operation;
      for (u32& input : operation.inputs) input = offset(input);
      operation.output = offset(numbered.output);
      operation.scratch = numbered.output != none && lives[numbered.output].confined;
      for (const u32 input : numbered.inputs) release(input, at);
      release(numbered.output, at);
    }
    const u32 condition = block.condition;
    block.condition = offset(condition);
    release(condition, block.last);
  }
}

} // namespace shoal::ptx
