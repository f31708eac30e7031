// Turns the instructions of a kernel, and of the functions that it calls, into operations.
#pragma once

#include "lanes.hpp"

#include <initializer_list>
#include <optional>
#include <unordered_map>

namespace shoal::ptx {

/// The number of a register.
using Value = u32;

struct Instruction {
  std::string name;
  std::vector<Type> types;
  std::vector<std::string> modifiers; ///< Those that are understood get taken, and none may remain.
  std::vector<std::string> operands;

  /// Removes and returns the first modifier that is among `words`, or returns "".
  std::string take(std::initializer_list<std::string_view> words);
  bool has(std::string_view word) { return !take({word}).empty(); }
  [[nodiscard]] Type type() const { return types.at(0); }
};

struct Symbol {
  Space space = Space::global;
  u64 address = 0, size = 0;
};

class Decoder {
public:
  Decoder(const Syntax& syntax, const std::map<std::string, u64>& addresses) : syntax_(syntax), addresses_(addresses) {}

  Kernel kernel(const std::string& name);

  Value read(const std::string& operand, Type type);
  /// Reads a register of either width, or the address of a variable, as 64 bits.
  Value read_address(const std::string& operand);
  /// This may redirect the last operation, so `value` must not be used again.
  void write(const std::string& operand, Type type, Value value);
  Value constant(u64 bits, bool wide = false);
  std::optional<Symbol> symbol(const std::string& name);
  [[nodiscard]] bool in_kernel() const { return current_ == kernel_.name; }

  /// Appends an operation, and gives it a new register for its output unless `result` is no type.
  Operation& emit(decltype(Operation::run) run, Type result, std::span<const Value> inputs = {});

  template <bool Cheap = true, class F, class... Values> Value compute(F, Values... inputs) {
    static_assert(sizeof...(Values) == Lanewise<F, Cheap>::arguments.size());
    return emit(Lanewise<F, Cheap>::run, Lanewise<F, Cheap>::result, std::array<Value, sizeof...(Values)>{inputs...})
        .output;
  }

  /// Computes a function of all the instruction's source operands, whose types are those of its parameters.
  template <bool Cheap = true, class F> Value evaluate(const Instruction& instruction, F) {
    using Each = Lanewise<F, Cheap>;
    return emit(Each::run, Each::result, sources(instruction, Each::arguments)).output;
  }

  /// The same, and writes the result to the first operand.
  template <bool Cheap = true, class F> void apply(const Instruction& instruction, F function) {
    const Value value = evaluate<Cheap>(instruction, function);
    write(instruction.operands[0], Lanewise<F, Cheap>::result, value);
  }

  /// An integer, or the bits of a number, extended to 64 bits as its sign says; and the way back.
  Value widen(Value value, Type from);
  Value narrow(Value value, Type to);

  /// Starts a block that the lanes named by the operand must enter together, and returns that operand.
  Value converge(const std::string& members);

private:
  struct Declared {
    Value value;
    Type type;
  };
  struct Scope {
    std::unordered_map<std::string, Declared> registers;
    std::unordered_map<std::string, std::pair<Type, u64>> families; ///< Such as %r<20>.
    std::unordered_map<std::string, Symbol> symbols;
    std::unordered_map<std::string, u32> labels; ///< To their places in `targets_`.
  };
  struct Callee {
    std::vector<Symbol> results, parameters;
    Value link = none;
    u32 entry = none; ///< A place in `targets_`.
    u64 local_bytes = 0;
    std::vector<std::string> calls;
  };

  std::vector<Value> sources(const Instruction& instruction, std::span<const Type> types);
  Value new_register(bool wide);
  std::optional<Declared> find_register(const std::string& name);
  Symbol place(const Variable& variable, bool of_kernel = false);
  Callee& callee(const std::string& name);
  u64 deepest_frame(const std::string& name, std::size_t depth);

  void function(const std::string& name);
  void open_scope(std::span<const Statement> rest);
  void declare(const std::string& text);
  void instruction(std::string text);
  bool control(Instruction& instruction, Value guard);
  void call(const Instruction& instruction);
  u32 new_target();
  /// Ends the current block, and starts the next.
  Block& end_block(Block::End end, u32 taken = none, Value condition = none);
  void bind(u32 target);

  const Syntax& syntax_;
  const std::map<std::string, u64>& addresses_;
  Kernel kernel_;
  std::vector<Register> registers_;
  std::map<std::pair<u64, bool>, Value> constants_;
  std::vector<Scope> scopes_;
  std::map<std::string, Callee> callees_;
  std::vector<std::string> waiting_;
  std::vector<u32> targets_; ///< The block of each label.
  std::string current_;
  u32 way_out_ = none, line_ = 0;
  Value newest_ = none; ///< The output of the last operation, while it has no name.
};

// Each of these returns false if the instruction is not of its kind.
bool decode_integer(Decoder& decoder, Instruction& instruction);
bool decode_floating(Decoder& decoder, Instruction& instruction);
bool decode_memory(Decoder& decoder, Instruction& instruction);
bool decode_collective(Decoder& decoder, Instruction& instruction);

/// Copies between two places in each lane's frame.
void copy_local(Decoder& decoder, const Symbol& to, const Symbol& from);

/// Calls `body` with a value of the integer type, which has at least 16 bits.
template <class Body> void with_integer(Type type, const Body& body) {
  const bool sign = type.kind == 's';
  if (type.bits == 64) return sign ? body(s64{0}) : body(u64{0});
  if (type.bits == 32) return sign ? body(s32{0}) : body(u32{0});
  if (type.bits == 16) return sign ? body(s16{0}) : body(u16{0});
  throw Refusal("unknown type");
}

/// Makes bits of the four ways in which two numbers can compare, and picks those for which a relation holds.
enum Order : u8 { below = 1, equal = 2, above = 4, unordered = 8 };

template <class T> Pred relates(T a, T b, u32 orders) {
  return ((a < b ? below : a == b ? equal : a > b ? above : unordered) & orders) != 0;
}

/// The floating-point half of `setp`.
Value compare_floats(Decoder& decoder, Instruction& instruction, Value a, Value b, Value orders);

} // namespace shoal::ptx
