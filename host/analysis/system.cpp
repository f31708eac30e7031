// Restates a model as equations in its states, and evaluates them at points and over boxes.
#include <shoal/host/analysis/system.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/model/derivative.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

namespace shoal::analysis {
namespace {

Intervals over_box(const Tape& tape, const Intervals& box) {
  Intervals work;
  tape.run(work, [&](const Node& leaf) { return box[leaf.index]; });
  Intervals outputs(tape.outputs());
  for (std::size_t i = 0; i < outputs.size(); ++i) outputs[i] = work[tape.output(i)];
  return outputs;
}

void require_analysable(const Model& model) {
  if (model.states.size() > most_analysed_states)
    throw InputError(fmt::format("equilibria are found for at most {} states, and this model has {}",
                                 most_analysed_states, model.states.size()));
  for (const State& state : model.states) {
    if (model.graph.uses(state.rate, Op::time))
      state.place.fail(fmt::format("this equation depends on {}, so the model has no equilibria; replace it by a "
                                   "parameter to freeze it. A bifurcation diagram can take {} instead",
                                   model.is_map() ? "n" : "t", option_name("--strobe")));
    if (model.graph.uses(state.rate, Op::draw))
      state.place.fail("this equation draws random numbers, so the model has no equilibria");
  }
}

std::optional<Model> turned_model(const Model& given, System::Use use) {
  if (!given.is_map() || std::ranges::none_of(given.states, [](const State& state) { return state.angle.has_value(); }))
    return std::nullopt;
  Model model = given;
  Graph& graph = model.graph;
  const std::vector<Expr> rates = unwrapped_rates(model);
  const Circles circles = circles_of(model);
  for (std::size_t i = 0; i < rates.size(); ++i) {
    model.states[i].rate = rates[i];
    if (!circles[i]) continue;
    const auto times = [&](double factor, Expr e) { return graph.make(Op::mul, graph.constant(factor), e); };
    const double period = circles[i]->width();
    Expr change = graph.make(Op::sub, rates[i], graph.leaf(Op::state, i));
    const Expr turns = graph.make(Op::floor, graph.make(Op::add, times(1 / period, change), graph.constant(0.5)));
    change = use == System::Use::describe
                 ? graph.make(Op::sub, change, times(period, turns))
                 : times(period / std::numbers::pi, graph.make(Op::sin, times(std::numbers::pi / period, change)));
    model.states[i].rate = graph.make(Op::add, graph.leaf(Op::state, i), change);
  }
  return model;
}

} // namespace

bool is_autonomous(const Model& model) {
  return std::ranges::none_of(model.states, [&](const State& state) {
    return model.graph.uses(state.rate, Op::time) || model.graph.uses(state.rate, Op::draw);
  });
}

System::System(const Model& given, Box box, std::optional<std::size_t> free, Use use)
    : is_map_(given.is_map()), box_(std::move(box)), scale_(box_.size()) {
  require_analysable(given);
  const std::optional<Model> on_circles = turned_model(given, use);
  const Model& model = on_circles ? *on_circles : given;
  for (std::size_t i = 0; i < box_.size(); ++i) scale_[i] = box_[i].width();
  std::vector<Expr> parameters(model.parameters.size());
  Rewriter rewrite(model.graph, graph_, [&](const Node& leaf) {
    return leaf.op == Op::parameter ? std::optional(parameters[leaf.index]) : std::nullopt;
  });
  for (const std::size_t i : model.parameter_order) {
    parameters[i] = i == free ? graph_.leaf(Op::state, model.states.size()) : rewrite(model.parameters[i].value);
    if (std::isnan(graph_.constant_value(parameters[i]).value_or(0)))
      throw InputError(fmt::format("the parameter {} is not a number", quote(model.parameters[i].name)));
  }
  for (const State& state : model.states) {
    const Expr rate = rewrite(state.rate);
    const Expr own = graph_.leaf(Op::state, residuals_.size());
    const Node top = graph_[rate];
    if (is_map_ && rate == own) residuals_.push_back(graph_.constant(0));
    else if (is_map_ && top.op == Op::add && std::ranges::count(top.inputs(), own) == 1)
      residuals_.push_back(top.operands[top.operands[0] == own ? 1 : 0]);
    else residuals_.push_back(is_map_ ? graph_.make(Op::sub, rate, own) : rate);
  }
  lay_out();
}

void System::lay_out() {
  std::vector<Expr> derivatives;
  for (Eigen::Index j = 0; j < unknowns(); ++j)
    std::ranges::copy(differentiate(graph_, residuals_, Op::state, j), std::back_inserter(derivatives));
  values_ = Tape(graph_, residuals_);
  jacobian_ = Tape(graph_, derivatives);
  is_linear_ = std::ranges::none_of(derivatives, [&](Expr e) { return graph_.uses(e, Op::state); }) &&
               std::ranges::none_of(values_.nodes(), [](const Node& node) {
                 return is_piecewise_constant(node.op) || reads_table(node.op);
               });
  // The median, since a sample may lie near a pole.
  constexpr int samples = 9;
  std::mt19937 random(1);
  Matrix lengths(samples, equations());
  for (int k = 0; k < samples; ++k)
    lengths.row(k) = (jacobian(random_point(random)) * scale_.asDiagonal()).rowwise().norm();
  usual_rows_.resize(equations());
  for (Eigen::Index i = 0; i < equations(); ++i) {
    Point found = as_point(lengths.col(i));
    std::erase_if(found, [](double length) { return !std::isnormal(length); });
    std::ranges::sort(found);
    usual_rows_[i] = found.empty() ? 1 : found[found.size() / 2];
  }
}

Vector System::value(const Vector& x) const {
  return as_vector(values_.values([&](const Node& leaf) { return x[leaf.index]; }));
}

Matrix System::jacobian(const Vector& x) const {
  const Point entries = jacobian_.values([&](const Node& leaf) { return x[leaf.index]; });
  return Eigen::Map<const Matrix>(entries.data(), equations(), unknowns());
}

Matrix System::linearised(const Vector& x) const {
  const Vector own = scale_.head(equations());
  return own.cwiseInverse().asDiagonal() * jacobian(x).leftCols(equations()) * own.asDiagonal();
}

Matrix System::balanced_jacobian(const Vector& x) const {
  constexpr double negligible_row = 1e-4; // Of its usual length.
  Matrix balanced = jacobian(x) * scale_.asDiagonal();
  for (Eigen::Index i = 0; i < equations(); ++i)
    balanced.row(i) /= std::max(balanced.row(i).norm(), negligible_row * usual_rows_[i]);
  return balanced;
}

Intervals System::value(const Intervals& box) const { return over_box(values_, box); }
Intervals System::jacobian(const Intervals& box) const { return over_box(jacobian_, box); }

Intervals System::around(const Vector& x, double radius) const {
  constexpr double relative_rounding = 1e-14;
  Intervals near;
  for (Eigen::Index i = 0; i < x.size(); ++i) {
    const double reach = radius * scale_[i] + relative_rounding * std::abs(x[i]);
    near.emplace_back(x[i] - reach, x[i] + reach);
  }
  return near;
}

bool System::is_root(const Vector& x) const {
  constexpr double rounding_radius = 1e-15;
  constexpr double continuity_radius = 1e-13;
  if (!x.allFinite()) return false;
  const Intervals near = value(around(x, rounding_radius));
  if (!std::ranges::all_of(near, [](const Interval& rate) { return rate.contains(0); })) return false;
  // A rate may tend to zero at a jump and never get there.
  const Intervals wider = value(around(x, continuity_radius));
  for (Eigen::Index i = 0; i < equations(); ++i)
    if (!wider[i].continuous && value(x)[i] != 0) return false;
  return true;
}

bool System::inside(const Vector& x, double slack) const {
  for (Eigen::Index i = 0; i < x.size(); ++i)
    if (!(std::abs(x[i] - box_[i].middle()) <= box_[i].width() / 2 + slack * scale_[i])) return false;
  return true;
}

Vector System::random_point(std::mt19937& random) const {
  Vector x(unknowns());
  for (Eigen::Index i = 0; i < x.size(); ++i)
    x[i] = box_[i].lower + box_[i].width() * (static_cast<double>(random()) + 0.5) * 0x1p-32;
  return x;
}

std::vector<Point> System::conserved_sums() const {
  const Eigen::Index n = equations();
  Matrix rates = Matrix::Zero(3 * n + 100, n);
  std::mt19937 random(2);
  Eigen::Index rows = 0;
  for (Eigen::Index attempt = 0; attempt < rates.rows(); ++attempt) {
    // Near the lower corner too, where terms of low degree show.
    Vector x = random_point(random);
    for (Eigen::Index i = 0; i < x.size() && attempt % 2 == 1; ++i)
      x[i] = box_[i].lower + (x[i] - box_[i].lower) * std::pow(1e-6, static_cast<double>(random()) * 0x1p-32);
    const Vector rate = value(x).cwiseQuotient(usual_rows_);
    if (rate.allFinite()) rates.row(rows++) = rate / std::max(rate.norm(), is_map_ ? 0.01 : 1e-6);
  }
  if (rows < 2 * n) return {};
  return echelon_basis(null_space(rates, 1e-11), usual_rows_.cwiseInverse(), false);
}

} // namespace shoal::analysis
