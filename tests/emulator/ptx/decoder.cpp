// The decoder's functions, blocks and control flow.
#include "decoder.hpp"

#include <algorithm>

namespace shoal::ptx {
namespace {

Instruction parse_instruction(const std::string& text) {
  Instruction made;
  const std::size_t space = std::min(text.find(' '), text.size());
  for (std::string& word : split(text.substr(0, space), '.')) {
    if (made.name.empty()) made.name = std::move(word);
    else if (const Type type = Type::named(word); type.kind != 0) made.types.push_back(type);
    else made.modifiers.push_back(std::move(word));
  }
  made.operands = split(text.substr(space));
  return made;
}

[[noreturn]] void trap(const Operation& operation, Lanes&) {
  throw Fault(Fault::trap, "trap at line " + std::to_string(operation.line));
}

} // namespace

u32 Decoder::new_target() {
  targets_.push_back(none);
  return targets_.size() - 1;
}

Block& Decoder::end_block(Block::End end, u32 taken, Value condition) {
  Block& following = kernel_.blocks.emplace_back();
  following.first = kernel_.operations.size();
  Block& ended = *(&following - 1);
  ended.last = following.first;
  ended.end = end;
  ended.taken = taken;
  ended.condition = condition;
  ended.next = kernel_.blocks.size() - 1;
  newest_ = none;
  return ended;
}

void Decoder::bind(u32 target) {
  const Block& open = kernel_.blocks.back();
  if (open.first < kernel_.operations.size() || open.instructions > 0 || open.members != none) end_block(Block::jump);
  targets_[target] = kernel_.blocks.size() - 1;
}

Value Decoder::converge(const std::string& members) {
  const Value mask = read(members, {'b', 32});
  bind(new_target());
  return kernel_.blocks.back().members = mask;
}

Decoder::Callee& Decoder::callee(const std::string& name) {
  const auto found = syntax_.functions.find(name);
  if (found == syntax_.functions.end()) throw Refusal("the module does not define " + name);
  const auto [known, fresh] = callees_.try_emplace(name);
  Callee& made = known->second;
  if (!fresh) return made;
  for (const Variable& result : found->second.results) made.results.push_back(place(result));
  for (const Variable& parameter : found->second.parameters)
    made.parameters.push_back(place(parameter, found->second.is_kernel));
  made.link = new_register(false);
  made.entry = new_target();
  waiting_.push_back(name);
  return made;
}

/// No function is recursive, so each has one frame, and one register that says where it goes back to.
void Decoder::call(const Instruction& instruction) {
  const bool has_results = instruction.operands.at(0).starts_with('(');
  const std::string& name = instruction.operands.at(has_results);
  const Callee& called = callee(name);
  callees_.at(current_).calls.push_back(name);
  const auto listed = [&](std::size_t operand, std::size_t expected) {
    std::vector<Symbol> all;
    if (expected == 0) return all;
    const std::string& list = instruction.operands.at(operand);
    for (const std::string& each : split(list.substr(1, list.size() - 2))) all.push_back(symbol(each).value());
    if (all.size() != expected) throw Refusal("the number of arguments is wrong");
    return all;
  };
  const std::vector<Symbol> arguments = listed(has_results + 1, called.parameters.size());
  for (std::size_t i = 0; i < arguments.size(); ++i) copy_local(*this, called.parameters[i], arguments[i]);
  compute([](u32 block) { return block; }, constant(kernel_.blocks.size()));
  kernel_.operations.back().output = called.link;
  Block& calling = end_block(Block::jump, called.entry);
  calling.after_call = calling.next;
  const std::vector<Symbol> results = listed(0, called.results.size());
  for (std::size_t i = 0; i < results.size(); ++i) copy_local(*this, results[i], called.results[i]);
}

bool Decoder::control(Instruction& instruction, Value guard) {
  const std::string& name = instruction.name;
  if (name == "bra" || name == "ret") {
    u32 target = name == "ret" ? way_out_ : none;
    for (auto scope = scopes_.rbegin(); target == none && scope != scopes_.rend(); ++scope)
      if (const auto found = scope->labels.find(instruction.operands.at(0)); found != scope->labels.end())
        target = found->second;
    if (target == none) throw Refusal("unknown label");
    end_block(guard == none ? Block::jump : Block::branch, target, guard);
  } else if (name == "call") {
    call(instruction);
  } else if (name == "exit" || name == "trap") {
    if (name == "trap") emit(trap, {});
    end_block(Block::exit);
  } else if ((name == "bar" || name == "barrier") && instruction.operands == std::vector<std::string>{"0"} &&
             instruction.modifiers.at(0) != "warp" && instruction.has("sync")) {
    instruction.take({"aligned"});
    end_block(Block::barrier);
  } else {
    return false;
  }
  instruction.take({"uni"});
  return true;
}

void Decoder::instruction(std::string text) {
  Value guard = none;
  if (text.starts_with('@')) {
    const std::size_t space = text.find(' ');
    guard = read(text.substr(1, space - 1), {'p', 1});
    text.erase(0, text.find_first_not_of(' ', space));
  }
  Instruction parsed = parse_instruction(text);
  // Any other instruction with a guard becomes a branch around it.
  const u32 skip = guard != none && parsed.name != "bra" && parsed.name != "ret" ? new_target() : none;
  if (skip != none) end_block(Block::branch, skip, compute([](Pred a) -> Pred { return a ^ 1; }, guard));
  const auto count = [&](Block& block) {
    block.instructions += parsed.name != "mov" && parsed.name != "cvta";
    block.last_line = line_;
    if (block.line == 0) block.line = line_;
  };
  const std::size_t open = kernel_.blocks.size() - 1;
  if (control(parsed, guard)) {
    count(kernel_.blocks[open]);
  } else if (decode_memory(*this, parsed) || decode_collective(*this, parsed) || decode_floating(*this, parsed) ||
             decode_integer(*this, parsed)) {
    count(kernel_.blocks.back());
  } else {
    throw Refusal("unknown instruction");
  }
  if (!parsed.modifiers.empty()) throw Refusal("unknown modifier ." + parsed.modifiers[0]);
  if (skip != none) bind(skip);
}

/// A branch may come before its label, so a scope's labels are gathered when it opens.
void Decoder::open_scope(std::span<const Statement> rest) {
  Scope& scope = scopes_.emplace_back();
  int depth = 0;
  for (const auto& [text, line] : rest) {
    depth += (text == "{") - (text == "}");
    if (depth == 0) break;
    if (depth == 1 && text.ends_with(':')) scope.labels[text.substr(0, text.size() - 1)] = new_target();
  }
}

void Decoder::function(const std::string& name) {
  const Function& source = syntax_.functions.at(name);
  const Callee& own = callees_.at(name);
  current_ = name;
  Scope& outer = scopes_.emplace_back();
  for (std::size_t i = 0; i < own.results.size(); ++i) outer.symbols[source.results[i].name] = own.results[i];
  for (std::size_t i = 0; i < own.parameters.size(); ++i) outer.symbols[source.parameters[i].name] = own.parameters[i];
  way_out_ = new_target();
  bind(own.entry);
  for (std::size_t i = 0; i < source.body.size(); ++i) {
    const std::string& text = source.body[i].text;
    line_ = source.body[i].line;
    try {
      if (text == "{") open_scope(std::span(source.body).subspan(i));
      else if (text == "}") scopes_.pop_back();
      else if (text.ends_with(':')) bind(scopes_.back().labels.at(text.substr(0, text.size() - 1)));
      else if (text.starts_with('.')) declare(text);
      else instruction(text);
    } catch (const std::exception& error) {
      throw Refusal("line " + std::to_string(line_) + ", '" + text + "': " + error.what());
    }
  }
  scopes_.pop_back();
  bind(way_out_);
  source.is_kernel ? end_block(Block::exit) : end_block(Block::go_back, none, own.link);
}

u64 Decoder::deepest_frame(const std::string& name, std::size_t depth) {
  if (depth > callees_.size()) throw Refusal(name + " is recursive");
  std::vector<std::string>& calls = callees_.at(name).calls;
  std::ranges::sort(calls);
  calls.erase(std::unique(calls.begin(), calls.end()), calls.end());
  u64 below_it = 0;
  for (const std::string& called : calls) below_it = std::max(below_it, deepest_frame(called, depth + 1));
  return callees_.at(name).local_bytes + below_it;
}

Kernel Decoder::kernel(const std::string& name) {
  kernel_.name = name;
  kernel_.blocks.emplace_back();
  scopes_.emplace_back().registers["carry flag"] = {new_register(false), {'p', 1}};
  for (const Symbol& parameter : callee(name).parameters)
    kernel_.parameters.push_back({parameter.address, parameter.size});
  kernel_.most_threads = syntax_.functions.at(name).most_threads;
  while (!waiting_.empty()) {
    const std::string next = std::move(waiting_.back());
    waiting_.pop_back();
    const u32 first = kernel_.blocks.size() - 1;
    function(next);
    for (u32 i = first; i + 1 < kernel_.blocks.size(); ++i) {
      Block& block = kernel_.blocks[i];
      if (block.taken == none || block.after_call != none) continue;
      (block.end == Block::jump ? block.next : block.taken) = targets_[block.taken];
    }
    find_post_dominators(kernel_.blocks, first, targets_[way_out_]);
  }
  kernel_.blocks.pop_back();
  for (Block& block : kernel_.blocks)
    if (block.after_call != none) block.next = targets_[block.taken];
  if (kernel_.shared_bytes > static_shared_limit) throw Refusal(name + " has too much shared memory");
  kernel_.local_bytes = deepest_frame(name, 0);
  allocate_registers(kernel_, std::move(registers_));
  return std::move(kernel_);
}

Kernel decode_kernel(const Syntax& syntax, const std::string& name, const std::map<std::string, u64>& addresses) {
  return Decoder(syntax, addresses).kernel(name);
}

} // namespace shoal::ptx
