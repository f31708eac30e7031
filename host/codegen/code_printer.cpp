// Each computed value gets a variable, and a load is written where it is used.
#include <shoal/host/codegen/code_printer.hpp>

#include <shoal/host/codegen/pieces.hpp>
#include <shoal/host/codegen/rolling.hpp>

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <unordered_map>
#include <utility>

namespace shoal {
namespace {

std::string literal(double value) {
  if (std::isnan(value)) return "X(not_a_number())";
  if (std::isinf(value)) return fmt::format("(X({}1) / X(0))", value < 0 ? "-" : "");
  const std::string digits = fmt::format("{}", value);
  return fmt::format("X({}{})", digits, digits.find_first_of(".e") == std::string::npos ? ".0" : "");
}

struct StorageText {
  std::string_view pattern;
  bool needs_cast = false; ///< It holds another type than `X`.
};

StorageText text_of(Storage storage) {
  switch (storage) {
  case Storage::literal: break;
  case Storage::time: return {"t"};
  case Storage::state: return {"x[{}]"};
  case Storage::rate: return {"dx[{}]"};
  case Storage::draw: return {"draw({})", true};
  case Storage::part: return {"parts[{}]"};
  case Storage::uniform: return {"u[{}]", true};
  case Storage::constant: return {"c[{}]", true};
  case Storage::shared: return {"shared[{}]", true};
  case Storage::input: return {"inputs[{}]"};
  case Storage::out: return {"out[{}]"};
  case Storage::matrix: return {"a[{}]"};
  case Storage::by_time: return {"by_time[{}]"};
  case Storage::row: return {"row[{}]"};
  case Storage::start_value: return {"values[{}]"};
  case Storage::inner_sum: return {"sums[{}]"};
  case Storage::power: return {"power"};
  case Storage::per_power: return {"per_power"};
  case Storage::clock: return {"clock"};
  case Storage::next: return {"next"};
  }
  return {};
}

std::string cell_text(const Cell& cell) { return fmt::format(fmt::runtime(text_of(cell.storage).pattern), cell.index); }

std::string load_text(const Instruction& load) {
  if (load.cell.storage == Storage::literal) return literal(load.value);
  return text_of(load.cell.storage).needs_cast ? "X(" + cell_text(load.cell) + ")" : cell_text(load.cell);
}

std::string assignment_text(const Assignment& assignment, const std::string& value) {
  const std::string target = cell_text(assignment.target);
  if (assignment.mode == Assignment::Mode::plain) return fmt::format("    {} = {};\n", target, value);
  if (assignment.mode == Assignment::Mode::subtracted)
    return fmt::format("    {0} = {0} - steep({1});\n", target, value);
  const bool demotes = text_of(assignment.target.storage).needs_cast;
  return fmt::format("    assign(mask, {}, {});\n", target, demotes ? "demoted<V>(" + value + ")" : value);
}

const char* member_of_pair(Op op) { return op == Op::sin ? "sine" : "cosine"; }

class CodePrinter {
public:
  explicit CodePrinter(const Code& code) : code_(code) {}

  std::string straight() {
    std::multimap<std::size_t, const Assignment*> waiting;
    for (std::size_t k = 0; k < code_.results.size(); ++k) waiting.emplace(code_.results[k], &code_.assignments[k]);
    std::string deferred;
    for (std::size_t i = 0; i < code_.instructions.size(); ++i) {
      const Instruction& instruction = code_.instructions[i];
      if (instruction.form == Instruction::Form::paired) define(i, from_shared_pair(instruction));
      else if (!instruction.is_load() || (code_.overwrites_inputs() && waiting.contains(i)))
        define(i, formula(instruction));
      const auto [first, last] = waiting.equal_range(i);
      for (auto entry = first; entry != last; ++entry)
        (code_.overwrites_inputs() ? deferred : text_) += assignment_text(*entry->second, name(i));
    }
    return text_ + deferred;
  }

  Statements in_loops(std::size_t largest_piece) {
    std::vector<Task> tasks;
    for (const Piece& piece : pieces_of(code_, largest_piece)) {
      variables_.clear();
      for (const std::size_t i : piece.body) define(i, formula(code_.instructions[i]));
      if (piece.assignment) {
        text_ += assignment_text(code_.assignments[*piece.assignment], name(piece.result));
      } else {
        const std::string temporary = fmt::format("tmp[{}]", kept_.size());
        text_ += fmt::format("    {} = {};\n", temporary, name(piece.result));
        kept_[piece.result] = temporary;
      }
      tasks.push_back({piece.level, std::exchange(text_, {})});
    }
    return {rolled(tasks), kept_.size() + 1};
  }

private:
  [[nodiscard]] std::string name(std::size_t i) const {
    if (variables_.contains(i)) return variables_.at(i);
    return kept_.contains(i) ? kept_.at(i) : load_text(code_.instructions[i]);
  }

  [[nodiscard]] std::string formula(const Instruction& instruction) const {
    std::array<std::string, 3> operands;
    for (std::size_t k = 0; k < instruction.operands.size(); ++k) operands.at(k) = name(instruction.operands[k]);
    const auto& [a, b, c] = operands;
    switch (instruction.form) {
    case Instruction::Form::load: return load_text(instruction);
    case Instruction::Form::paired: return fmt::format("sin_cos({}).{}", a, member_of_pair(instruction.op));
    case Instruction::Form::over_exprel: return fmt::format("over_exprel({}, {})", a, b);
    case Instruction::Form::fused:
      return fmt::format("fma({}{}, {}, {}{})", instruction.negates_a ? "-" : "", a, b,
                         instruction.negates_c ? "-" : "", c);
    case Instruction::Form::plain:
    case Instruction::Form::portable: break;
    }
    return (instruction.form == Instruction::Form::portable ? "portable::" : "") +
           fmt::format(fmt::runtime(operation(instruction.op).kernel), a, b, c, fmt::arg("table", instruction.table),
                       fmt::arg("degree", instruction.degree), fmt::arg("order", instruction.order));
  }

  /// In straight code a pair is defined once, when the first of the two is due.
  std::string from_shared_pair(const Instruction& instruction) {
    const std::size_t angle = instruction.operands[0];
    const auto [pair, added] = pairs_.try_emplace(angle, fmt::format("both{}", pairs_.size()));
    if (added) text_ += fmt::format("    const auto {} = sin_cos({});\n", pair->second, name(angle));
    return fmt::format("{}.{}", pair->second, member_of_pair(instruction.op));
  }

  void define(std::size_t i, const std::string& value) {
    const std::string variable = fmt::format("v{}", variables_.size());
    const char* type = is_logical(code_.instructions[i].op) ? "auto" : "X";
    text_ += fmt::format("    const {} {} = {};\n", type, variable, value);
    variables_[i] = variable;
  }

  const Code& code_;
  std::unordered_map<std::size_t, std::string> variables_, kept_, pairs_; ///< By their instructions.
  std::string text_;
};

} // namespace

std::string straight_statements(const Code& code) { return CodePrinter(code).straight(); }

Statements statements_of(const Code& code) {
  if (!is_long(code)) return {straight_statements(code)};
  Statements loops;
  for (const std::size_t largest : piece_sizes) {
    loops = CodePrinter(code).in_loops(largest);
    if (code_lines(loops.text) <= 2 * longest_straight) break;
  }
  return {fmt::format("    Array<X, {}> tmp;\n{}", loops.temporaries, loops.text), loops.temporaries};
}

} // namespace shoal
