// Runs a functor's data on doubles, with no printer and no compiler.
#pragma once

#include <shoal/host/codegen/functor_data.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/model/evaluate.hpp>

#include <map>

namespace shoal::test {

class Cells {
public:
  /// `parameters` are the leaves of the `uniforms`.
  Cells(const Graph& graph, std::span<const Expr> uniforms, const std::vector<double>& parameters) : graph_(graph) {
    set(Storage::uniform, Tape(graph, uniforms).values([&](const Node& leaf) { return parameters.at(leaf.index); }));
  }

  void set(Storage storage, std::vector<double> values) { arrays_[storage] = std::move(values); }
  const std::vector<double>& operator[](Storage storage) const { return arrays_.at(storage); }

  void run(const Code& code) {
    std::vector<double> values;
    for (const Instruction& instruction : code.instructions) values.push_back(value_of(instruction, values));
    for (std::size_t k = 0; k < code.assignments.size(); ++k) {
      const auto [storage, index] = code.assignments[k].target;
      std::vector<double>& array = arrays_[storage];
      array.resize(std::max(array.size(), index + 1));
      const double value = values.at(code.results[k]);
      array[index] = code.assignments[k].mode == Assignment::Mode::subtracted ? array[index] - value : value;
    }
  }

  /// The states' terms for the powers from 1 to `order`, in the unit of time 1. It needs the states and their rates.
  std::vector<std::vector<double>> expand(const SeriesCode& series, int order) {
    const std::size_t states = arrays_.at(Storage::rate).size();
    std::vector<std::vector<double>> rows = {arrays_.at(Storage::rate)};
    run(series.starts);
    for (int k = 1; k < order; ++k) {
      std::vector<double> sums(series.sum_cells());
      for (const auto [first, second, index] : series.sums)
        for (int j = 1; j < k; ++j) sums[index] += rows[j - 1][first] * rows[k - j - 1][second];
      set(Storage::inner_sum, sums);
      set(Storage::power, {1.0 * k});
      set(Storage::per_power, {1.0 / k});
      set(Storage::clock, {k == 1 ? 1.0 : 0.0});
      set(Storage::next, {1.0 / (k + 1)});
      set(Storage::row, rows.back());
      run(series.terms);
      const std::vector<double>& both = arrays_.at(Storage::row);
      const auto middle = both.begin() + static_cast<std::ptrdiff_t>(series.width);
      rows.back().assign(both.begin(), middle);
      rows.emplace_back(middle, both.end());
    }
    for (std::vector<double>& row : rows) row.resize(states);
    return rows;
  }

private:
  [[nodiscard]] double value_of(const Instruction& instruction, const std::vector<double>& values) const {
    using enum Instruction::Form;
    const Cell& cell = instruction.cell;
    if (instruction.form == load)
      return cell.storage == Storage::literal ? instruction.value : arrays_.at(cell.storage).at(cell.index);
    std::vector<double> x;
    for (const std::size_t operand : instruction.operands) x.push_back(values.at(operand));
    if (instruction.form == fused)
      return std::fma(instruction.negates_a ? -x[0] : x[0], x[1], instruction.negates_c ? -x[2] : x[2]);
    if (instruction.form == over_exprel) return x[0] / apply(Op::exprel, x[1], 0, 0);
    x.push_back(TableCode{instruction.table, instruction.order}.value());
    x.resize(3);
    return value_rule(instruction.op)({x[0], x[1], x[2], graph_.tables});
  }

  const Graph& graph_;
  std::map<Storage, std::vector<double>> arrays_;
};

/// A model's functor with one member at its start, at time 0.
struct Described {
  Described(const std::string& text, std::string_view method)
      : model(parse_model({"test", text})), data(describe_functor(model, spec_for(method))),
        cells(data.graph, data.uniforms, parameters()) {
    const std::vector<double> known = parameters();
    const auto shared = Tape(data.graph, data.shared).values([&](const Node& leaf) { return known.at(leaf.index); });
    const auto end_of_states = shared.begin() + static_cast<std::ptrdiff_t>(data.states);
    cells.set(Storage::state, {shared.begin(), end_of_states});
    cells.set(Storage::shared, {end_of_states, shared.end()});
    cells.set(Storage::time, {0});
    cells.run(data.set_up);
    cells.run(data.rates);
  }

  static KernelSpec spec_for(std::string_view method) {
    KernelSpec spec;
    spec.method = method_named(method);
    return spec;
  }

  /// The model's, and then the start, the direction and the span.
  [[nodiscard]] std::vector<double> parameters() const {
    std::vector<double> values = model.parameter_values();
    values.insert(values.end(), {0, 1, 1});
    return values;
  }

  Model model;
  FunctorData data;
  Cells cells;
};

} // namespace shoal::test
