// The statements are cut into stages. Each loads what it lacks, stores what the stages before have finished with, and
// then computes. When the registers are full, the value whose next use is furthest away gives up its own (Belady,
// 1966).
//
// Left to themselves, NVIDIA's compilers keep every value that will be used again and then spill to local memory, and
// they move no load above a store to another array.
#include <shoal/host/codegen/staging.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <set>
#include <span>
#include <unordered_map>
#include <vector>

namespace shoal {
namespace {

constexpr std::size_t never = SIZE_MAX;
/// A stage ends when it has brought in so large a part of the registers' values.
constexpr std::size_t stages_in_registers = 4;

/// An element of an array, such as `x[3]`, or a variable such as `v7`.
struct Value {
  std::string home; ///< Its place in memory. A variable has none until it must wait there.
  bool is_element = false;
  std::vector<std::size_t> reads = {}; ///< The statements that have yet to read it, the next one last.
  std::string variable = {};           ///< That holds it now, if one does.
  bool is_stored = true;

  [[nodiscard]] std::size_t next_read() const { return reads.empty() ? never : reads.back(); }
};

struct Statement {
  std::string_view kept_target; ///< The declaration of a mask or a pair, which stays in registers under its name.
  std::size_t target = never;
  std::vector<std::string_view> texts = {}; ///< Before each operand, and after the last.
  std::vector<std::size_t> operands = {};
};

class Stager {
public:
  Stager(std::string_view text, std::size_t registers) : registers_(registers) {
    for (std::size_t end = 0; (end = text.find(";\n")) != std::string_view::npos; text.remove_prefix(end + 2))
      read_statement(text.substr(0, end));
    for (std::size_t k = statements_.size(); k-- > 0;)
      for (const std::size_t operand : statements_[k].operands) values_[operand].reads.push_back(k);
  }

  StagedCode run() {
    for (std::span<const Statement> rest = statements_; !rest.empty();) rest = rest.subspan(write_stage(rest));
    text_ += stores_;
    return {slots_ == 0 ? text_ : fmt::format("    Array<X, {}> tmp;\n{}", slots_, text_), slots_};
  }

private:
  std::size_t value_named(std::string_view name) {
    const auto [entry, added] = positions_.try_emplace(name, values_.size());
    const bool is_element = name.ends_with(']');
    if (added) values_.push_back({is_element ? std::string(name) : "", is_element});
    return entry->second;
  }

  void read_statement(std::string_view line) {
    const std::size_t equals = line.find(" = ");
    const std::string_view target = line.substr(0, equals);
    Statement statement{};
    std::size_t copied = equals + 3;
    for (std::size_t at = copied; at < line.size();) {
      std::size_t end = at;
      while (end < line.size() && (std::isalnum(line[end]) || line[end] == '_')) ++end;
      const bool is_element = end > at && end < line.size() && line[end] == '[';
      if (is_element) end = line.find(']', end) + 1;
      if (const std::string_view word = line.substr(at, end - at); is_element || positions_.contains(word)) {
        statement.texts.push_back(line.substr(copied, at - copied));
        statement.operands.push_back(value_named(word));
        copied = end;
      }
      at = std::max(end, at + 1);
    }
    statement.texts.push_back(line.substr(copied));
    if (target.find("const auto") != std::string_view::npos) statement.kept_target = target;
    else statement.target = value_named(target.substr(target.rfind(' ') + 1));
    statements_.push_back(std::move(statement));
  }

  /// Writes as many of the statements as make a stage, and returns their number.
  std::size_t write_stage(std::span<const Statement> rest) {
    std::set<std::size_t> touched;
    std::vector<std::size_t> to_load;
    std::size_t arrivals = 0;
    const auto arrives = [&](std::size_t value) {
      const bool is_new = touched.insert(value).second && !held_.contains(value);
      arrivals += is_new ? 1 : 0;
      return is_new;
    };
    std::size_t count = 0;
    for (; count < rest.size() && arrivals <= registers_ / stages_in_registers; ++count) {
      for (const std::size_t operand : rest[count].operands)
        if (arrives(operand)) to_load.push_back(operand);
      if (rest[count].target != never) arrives(rest[count].target);
    }

    make_room(arrivals, touched);
    for (const std::size_t value : to_load) define(value, values_[value].home);
    // The barrier keeps the compiler from holding on to a value in order to save a later load.
    text_ += std::exchange(stores_, {}) + "    SHOAL_MEMORY_BARRIER;\n";
    for (const Statement& statement : rest.first(count)) compute(statement);
    for (const std::size_t value : touched)
      if (values_[value].reads.empty()) retire(value);
    return count;
  }

  void make_room(std::size_t arrivals, const std::set<std::size_t>& needed) {
    std::vector<std::size_t> idle;
    std::ranges::set_difference(held_, needed, std::back_inserter(idle));
    std::ranges::stable_sort(idle, {}, [&](std::size_t value) { return values_[value].next_read(); });
    for (; held_.size() + arrivals > registers_ && !idle.empty(); idle.pop_back()) evict(idle.back());
  }

  void evict(std::size_t position) {
    Value& value = values_[position];
    if (value.home.empty()) {
      if (free_slots_.empty()) free_slots_.push_back(fmt::format("tmp[{}]", slots_++));
      value.home = std::move(free_slots_.back());
      free_slots_.pop_back();
    }
    if (!std::exchange(value.is_stored, true)) stores_ += fmt::format("    {} = {};\n", value.home, value.variable);
    held_.erase(position);
  }

  /// For a value that nothing will read again.
  void retire(std::size_t position) {
    Value& value = values_[position];
    if (value.is_element) return evict(position);
    if (!value.home.empty()) free_slots_.push_back(std::move(value.home));
    held_.erase(position);
  }

  void define(std::size_t value, const std::string& formula) {
    values_[value].variable = fmt::format("r{}", variables_++);
    text_ += fmt::format("    const auto {} = {};\n", values_[value].variable, formula);
    held_.insert(value);
  }

  void compute(const Statement& statement) {
    std::string formula(statement.texts[0]);
    for (std::size_t k = 0; k < statement.operands.size(); ++k) {
      Value& operand = values_[statement.operands[k]];
      formula.append(operand.variable).append(statement.texts[k + 1]);
      operand.reads.pop_back();
    }
    if (statement.target == never) {
      text_ += fmt::format("{} = {};\n", statement.kept_target, formula);
    } else {
      define(statement.target, formula);
      values_[statement.target].is_stored = false;
    }
  }

  std::size_t registers_;
  std::vector<Statement> statements_;
  std::vector<Value> values_;
  std::unordered_map<std::string_view, std::size_t> positions_;

  std::set<std::size_t> held_; ///< The values in registers.
  std::vector<std::string> free_slots_;
  std::size_t slots_ = 0, variables_ = 0;
  std::string text_, stores_;
};

} // namespace

StagedCode staged(std::string_view statements, std::size_t registers) { return Stager(statements, registers).run(); }

} // namespace shoal
