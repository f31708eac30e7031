// Finds the sizes of outputs, and the largest difference relative to them.
#include <shoal/host/ensemble/checking/comparison.hpp>

#include <shoal/host/ensemble/checking/diagnosis.hpp>
#include <shoal/host/model/evaluate.hpp>
#include <shoal/host/model/scales.hpp>

#include <fmt/format.h>

#include <set>

namespace shoal {
namespace {

std::vector<unsigned> states_of(const Model& model, const Measure& measure) {
  std::vector<Expr> arguments;
  for (const Expr e : model.graph.reachable({&measure.value, 1}))
    if (model.graph[e].op == Op::reduction) arguments.push_back(model.reductions[model.graph[e].index].argument);
  std::vector<unsigned> states;
  for (const Expr e : model.graph.reachable(arguments))
    if (model.graph[e].op == Op::state) states.push_back(model.graph[e].index);
  return states;
}

std::optional<std::size_t> input_of(const Plan& plan, std::size_t m, unsigned tangent) {
  return plan.design.derivatives.input(plan.design.picks[m], tangent);
}

/// How large each output of each member gets. An error is judged against the value, but against no less than a
/// hundredth of this, so that a value which happens to be near zero does not make a small error look large.
class OutputSizes {
public:
  OutputSizes(const Model& model, const Plan& plan, const Results& solution);

  /// Takes in the same members at the end of a shorter span.
  void include(const Results& earlier);
  /// A state that should be zero is rounding noise, however it is solved. This finds how much from its terms.
  void allow_for_rounding(const Results& solution);

  /// Of a state, or from `states` on of a measure.
  [[nodiscard]] double of(std::size_t member, unsigned output) const;
  [[nodiscard]] double of_derivative(std::size_t member, unsigned output, unsigned tangent, double input) const;

private:
  /// Part 0 is the value, and the tangents follow.
  [[nodiscard]] std::size_t place(std::size_t member, unsigned output, unsigned part = 0) const {
    return (member * outputs_ + output) * parts_ + part;
  }
  double& at(std::size_t member, unsigned output) { return sizes_[place(member, output)]; }
  void widen(std::size_t member, unsigned output, const Results& results, unsigned column);

  const Model& model_;
  const Plan& plan_;
  std::size_t outputs_, parts_;
  std::vector<double> sizes_;
  std::vector<std::vector<unsigned>> measured_; ///< The states that each measure reads.
};

class Comparison {
public:
  Comparison(const Plan& plan, const Results& coarse, const Results& fine, const OutputSizes& sizes)
      : plan_(plan), coarse_(coarse), fine_(fine), sizes_(sizes) {}

  std::optional<Accuracy> run() {
    bool compared = false;
    for (std::size_t m = 0; m < fine_.members(); ++m) {
      if (coarse_.failed(m) && fine_.failed(m)) continue;
      // Running out of steps is what the user asked for, not an error of the step.
      if (coarse_.status(m) == kernel::max_steps || fine_.status(m) == kernel::max_steps) continue;
      compared = true;
      if (coarse_.status(m) != fine_.status(m)) note(m, INFINITY, "the status");
      else compare_member(m);
    }
    worst_.members = fine_.members();
    return compared ? std::optional(worst_) : std::nullopt;
  }

private:
  void note(std::size_t m, double error, const std::string& output) {
    if (error <= worst_.error && !worst_.output.empty()) return;
    worst_.error = error;
    worst_.output = output;
    worst_.member = m;
  }

  [[nodiscard]] double error(std::size_t m, unsigned column, double size) const {
    const double a = coarse_.column(column)[m];
    const double b = fine_.column(column)[m];
    return a == b || !std::isfinite(a) || !std::isfinite(b) ? 0 : std::abs(a - b) / std::max(std::abs(b), size / 100);
  }

  void compare(std::size_t m, unsigned column, unsigned output, const std::string& name) {
    note(m, error(m, column, sizes_.of(m, output)), name);
    for (unsigned tangent = 0; tangent < plan_.columns().tangents; ++tangent) {
      const std::optional<std::size_t> input = input_of(plan_, m, tangent);
      if (!input) continue;
      const double size = sizes_.of_derivative(m, output, tangent, fine_.input(*input)[m]);
      const double of_derivative = error(m, plan_.columns().derivative(column, tangent), size);
      if (of_derivative > worst_.error)
        note(m, of_derivative, fmt::format("the derivative of {} by {}", name, plan_.input_names[*input]));
    }
  }

  void compare_member(std::size_t m) {
    const kernel::Columns& columns = plan_.columns();
    note(m, error(m, columns.time(), plan_.settings.span()), plan_.time_name());
    for (unsigned i = 0; i < columns.states + columns.measures; ++i) {
      const std::string& name = i < columns.states ? plan_.state_names[i] : plan_.measure_names[i - columns.states];
      compare(m, columns.state(i), i, name);
      for (unsigned save = 0; save < columns.saves && i < columns.per_save(); ++save)
        compare(m, columns.saved(save, i), i, name);
    }
  }

  const Plan& plan_;
  const Results &coarse_, &fine_;
  const OutputSizes& sizes_;
  Accuracy worst_;
};

OutputSizes::OutputSizes(const Model& model, const Plan& plan, const Results& solution)
    : model_(model), plan_(plan), outputs_(plan.columns().states + plan.columns().measures),
      parts_(1 + plan.columns().tangents), sizes_(parts_ * outputs_ * solution.members()) {
  const kernel::Columns& columns = plan.columns();
  for (const Measure& measure : model.measures) measured_.push_back(states_of(model, measure));
  include(solution);
  for (std::size_t m = 0; m < solution.members(); ++m) {
    for (unsigned save = 0; save < columns.saves; ++save)
      for (unsigned i = 0; i < columns.per_save(); ++i) widen(m, i, solution, columns.saved(save, i));
  }
  // A measure that passes through zero along a sweep is judged by its size elsewhere.
  for (unsigned i = columns.states; i < outputs_; ++i) {
    std::vector<double> all;
    for (std::size_t m = 0; m < solution.members(); ++m) all.push_back(at(m, i));
    std::ranges::sort(all);
    for (std::size_t m = 0; m < solution.members(); ++m) at(m, i) = std::max(at(m, i), all[all.size() * 3 / 4]);
  }
}

void OutputSizes::widen(std::size_t member, unsigned output, const Results& results, unsigned column) {
  for (unsigned part = 0; part < parts_; ++part) {
    const double size =
        std::abs(results.column(part == 0 ? column : results.columns().derivative(column, part - 1))[member]);
    double& largest = sizes_[place(member, output, part)];
    if (std::isfinite(size)) largest = std::max(largest, size);
  }
}

void OutputSizes::include(const Results& earlier) {
  for (std::size_t m = 0; m < earlier.members(); ++m)
    for (unsigned i = 0; i < outputs_ && !earlier.failed(m); ++i) widen(m, i, earlier, earlier.columns().state(i));
}

void OutputSizes::allow_for_rounding(const Results& solution) {
  const unsigned states = plan_.columns().states;
  const double noise = plan_.settings.precision == Precision::float32 ? 1e-3 : 1e-9;
  Model own = model_;
  Tape scales;
  if (states <= most_scaled_states)
    scales = Tape(own.graph, state_scales(own.graph, own.rates(), own.graph.constant(plan_.settings.span())));
  for (std::size_t m = 0; m < solution.members(); ++m) {
    adopt_inputs(own, plan_, solution, m);
    const std::vector<double> parameters = own.parameter_values();
    std::vector<double> terms = scales.values([&](const Node& leaf) {
      if (leaf.op == Op::time) return plan_.settings.time.start;
      return leaf.op == Op::state ? std::copysign(at(m, leaf.index), solution.state(leaf.index)[m])
                                  : parameters[leaf.index];
    });
    double largest = 0;
    for (unsigned i = 0; i < states; ++i) largest = std::max(largest, at(m, i));
    terms.resize(states, largest);
    for (unsigned i = 0; i < states; ++i)
      if (std::isfinite(terms[i]))
        at(m, i) = std::max(at(m, i), noise * std::min(terms[i], 1e3 * std::max(largest, 1.0)));
  }
}

double OutputSizes::of(std::size_t member, unsigned output) const {
  double size = sizes_[place(member, output)];
  // A measure may be a small difference of states, such as the drift of an energy.
  if (output >= plan_.columns().states)
    for (const unsigned state : measured_[output - plan_.columns().states])
      size = std::max(size, 1e-3 * sizes_[place(member, state)]);
  return size;
}

double OutputSizes::of_derivative(std::size_t member, unsigned output, unsigned tangent, double input) const {
  // An input with an elasticity below a hundredth hardly matters.
  const double least = of(member, output) / 100 / (input != 0 ? std::abs(input) : 1);
  return std::max(sizes_[place(member, output, 1 + tangent)], least);
}

} // namespace

std::optional<Accuracy> difference_between(const Model& model, const Plan& plan, const Results& coarse,
                                           const Results& fine, Backend& backend, const Monitor& monitor) {
  const auto solve = [&](const SolverSettings& settings, double fraction) {
    return collect(Plan(model, shortened(settings, fraction), plan.design), backend, monitor);
  };
  OutputSizes sizes(model, plan, fine);
  sizes.include(solve(plan.settings, 0));
  std::optional<Accuracy> accuracy = Comparison(plan, coarse, fine, sizes).run();
  // Outputs may have been far larger on the way. It takes more runs to see that, and matters only if they look bad.
  if (!accuracy || !(accuracy->error > large_error / 100) || !std::isfinite(accuracy->error)) return accuracy;
  SolverSettings wide = plan.settings;
  wide.precision = Precision::float64;
  for (const double fraction : {1e-5, 1e-4, 0.0011, 0.0043, 0.017, 0.047, 0.13, 0.31, 0.61})
    sizes.include(solve(wide, fraction));
  sizes.allow_for_rounding(fine);
  return Comparison(plan, coarse, fine, sizes).run();
}

} // namespace shoal
