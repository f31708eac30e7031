// The decoder's registers, constants and variables.
#include "decoder.hpp"

#include <algorithm>

namespace shoal::ptx {
namespace {

constexpr std::string_view special_registers[] = {
    "%tid.x",       "%tid.y",       "%tid.z",       "%ntid.x",      "%ntid.y",     "%ntid.z", "%ctaid.x",
    "%ctaid.y",     "%ctaid.z",     "%nctaid.x",    "%nctaid.y",    "%nctaid.z",   "%laneid", "%warpid",
    "%lanemask_eq", "%lanemask_lt", "%lanemask_le", "%lanemask_gt", "%lanemask_ge"};

u64 append(u64& size, const Variable& variable) {
  const u64 offset = (size + variable.alignment - 1) / variable.alignment * variable.alignment;
  size = offset + variable.size;
  return offset;
}

} // namespace

std::string Instruction::take(std::initializer_list<std::string_view> words) {
  const auto found = std::ranges::find_first_of(modifiers, words);
  if (found == modifiers.end()) return "";
  std::string word = std::move(*found);
  modifiers.erase(found);
  return word;
}

Value Decoder::new_register(bool wide) {
  registers_.emplace_back().wide = wide;
  return registers_.size() - 1;
}

Value Decoder::constant(u64 bits, bool wide) {
  const auto [found, fresh] = constants_.try_emplace({bits, wide}, registers_.size());
  if (fresh) registers_.push_back({wide, true, bits, "", 0});
  return found->second;
}

std::optional<Decoder::Declared> Decoder::find_register(const std::string& name) {
  const std::size_t digits = name.find_last_not_of("0123456789") + 1;
  for (auto scope = scopes_.rbegin(); scope != scopes_.rend(); ++scope) {
    if (const auto found = scope->registers.find(name); found != scope->registers.end()) return found->second;
    const auto family = scope->families.find(name.substr(0, digits));
    if (family == scope->families.end() || digits == name.size()) continue;
    const auto [type, count] = family->second;
    if (std::stoull(name.substr(digits)) < count) return scope->registers[name] = {new_register(type.wide()), type};
  }
  if (std::ranges::count(special_registers, name) == 0) return std::nullopt;
  registers_.push_back({false, true, 0, name, 0});
  return scopes_.front().registers[name] = {static_cast<Value>(registers_.size() - 1), {'u', 32}};
}

Symbol Decoder::place(const Variable& variable, bool of_kernel) {
  if (of_kernel) return {Space::param, append(kernel_.parameter_bytes, variable), variable.size};
  if (variable.space == "shared") return {Space::shared, append(kernel_.shared_bytes, variable), variable.size};
  if (variable.space == "local") append(callees_.at(current_).local_bytes, variable);
  else if (variable.space != "param") throw Refusal("a function declares the global variable " + variable.name);
  return {Space::local, append(kernel_.frame_size, variable), variable.size};
}

std::optional<Symbol> Decoder::symbol(const std::string& name) {
  for (auto scope = scopes_.rbegin(); scope != scopes_.rend(); ++scope)
    if (const auto found = scope->symbols.find(name); found != scope->symbols.end()) return found->second;
  const auto found = std::ranges::find(syntax_.variables, name, &Variable::name);
  if (found == syntax_.variables.end()) return std::nullopt;
  if (found->space != "shared") return Symbol{Space::global, addresses_.at(name), found->size};
  // Dynamic shared memory comes last, after room for as many static variables as a kernel may have.
  return scopes_.front().symbols[name] =
             found->external ? Symbol{Space::shared, static_shared_limit, 0} : place(*found);
}

Operation& Decoder::emit(decltype(Operation::run) run, Type result, std::span<const Value> inputs) {
  Operation& made = kernel_.operations.emplace_back();
  made.run = run;
  made.line = line_;
  made.output = newest_ = result.kind != 0 ? new_register(result.wide()) : none;
  std::ranges::copy(inputs, made.inputs.begin());
  return made;
}

Value Decoder::widen(Value value, Type from) {
  if (from.wide()) return value;
  if (from.bits == 8)
    return from.kind == 's' ? compute([](s8 a) { return s64{a}; }, value) : compute([](u8 a) { return u64{a}; }, value);
  with_integer(from, [&]<class T>(T) { value = compute([](T a) { return static_cast<u64>(a); }, value); });
  return value;
}

Value Decoder::narrow(Value value, Type to) {
  if (to.wide()) return value;
  if (to.bits == 8)
    return to.kind == 's' ? compute([](u64 a) { return static_cast<s8>(a); }, value)
                          : compute([](u64 a) { return static_cast<u8>(a); }, value);
  with_integer(to, [&]<class T>(T) { value = compute([](u64 a) { return static_cast<T>(a); }, value); });
  return value;
}

Value Decoder::read(const std::string& operand, Type type) {
  if (operand.starts_with('!') && type.kind == 'p')
    return compute([](Pred a) -> Pred { return a ^ 1; }, read(operand.substr(1), type));
  if (const std::optional<Declared> own = find_register(operand)) {
    if (own->type.bits < type.bits || (own->type.kind == 'p') != (type.kind == 'p'))
      throw Refusal(operand + " has the wrong type");
    return own->type.wide() ? narrow(own->value, type) : own->value;
  }
  if (operand == "WARP_SZ") return constant(warp_size, type.wide());
  const std::optional<Symbol> variable = symbol(operand);
  return constant(variable ? variable->address : parse_literal(operand, type), type.wide());
}

Value Decoder::read_address(const std::string& operand) {
  const std::optional<Declared> own = find_register(operand);
  const Type type{'u', own ? own->type.bits : 64};
  return widen(read(operand, type), type);
}

std::vector<Value> Decoder::sources(const Instruction& instruction, std::span<const Type> types) {
  if (instruction.operands.size() != types.size() + 1) throw Refusal("the number of operands is wrong");
  std::vector<Value> values;
  for (const Type type : types) values.push_back(read(instruction.operands[values.size() + 1], type));
  return values;
}

void Decoder::write(const std::string& operand, Type type, Value value) {
  if (operand == "_") return;
  const std::optional<Declared> own = find_register(operand);
  if (!own || registers_[own->value].preset || own->type.bits < type.bits ||
      (own->type.kind == 'p') != (type.kind == 'p'))
    throw Refusal(operand + " cannot take the result");
  if (own->type.wide()) value = widen(value, type);
  if (value != newest_ && own->type.wide()) compute([](u64 a) { return a; }, value);
  else if (value != newest_) compute([](u32 a) { return a; }, value);
  kernel_.operations.back().output = own->value;
  newest_ = none;
}

void Decoder::declare(const std::string& text) {
  if (text.starts_with(".pragma")) return;
  if (!text.starts_with(".reg")) {
    const Variable variable = parse_variable(text);
    scopes_.back().symbols[variable.name] = place(variable);
    return;
  }
  const std::size_t dot = text.find('.', 1);
  const std::size_t space = text.find(' ', dot);
  const Type type = Type::named(text.substr(dot + 1, space - dot - 1));
  if (type.kind == 0) throw Refusal("unknown type");
  for (const std::string& name : split(text.substr(space))) {
    if (const std::size_t bracket = name.find('<'); bracket != std::string::npos)
      scopes_.back().families[name.substr(0, bracket)] = {type, std::stoull(name.substr(bracket + 1))};
    else scopes_.back().registers[name] = {new_register(type.wide()), type};
  }
}

} // namespace shoal::ptx
