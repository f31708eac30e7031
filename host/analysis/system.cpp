// Restates a model as equations in its states, and evaluates them at points and over boxes.
#include <shoal/host/analysis/system.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/model/derivative.hpp>

#include <fmt/format.h>

#include <algorithm>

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
      state.place.fail(fmt::format(
          "this equation depends on {}, so the model has no equilibria; replace it by a parameter to freeze it",
          model.is_map ? "n" : "t"));
    if (model.graph.uses(state.rate, Op::draw))
      state.place.fail("this equation draws random numbers, so the model has no equilibria");
  }
}

} // namespace

bool is_autonomous(const Model& model) {
  return std::ranges::none_of(model.states, [&](const State& state) {
    return model.graph.uses(state.rate, Op::time) || model.graph.uses(state.rate, Op::draw);
  });
}

System::System(const Model& model, Box box, std::optional<std::size_t> free)
    : is_map_(model.is_map), box_(std::move(box)), scale_(box_.size()) {
  require_analysable(model);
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
    if (is_map_ && rate == own) residuals_.push_back(graph_.constant(0));
    else residuals_.push_back(is_map_ ? graph_.make(Op::sub, rate, own) : rate);
  }
  lay_out();
}

void System::lay_out() {
  std::vector<Expr> slopes;
  for (Eigen::Index j = 0; j < unknowns(); ++j)
    std::ranges::copy(differentiate(graph_, residuals_, Op::state, j), std::back_inserter(slopes));
  values_ = Tape(graph_, residuals_);
  slopes_ = Tape(graph_, slopes);
  is_linear_ = std::ranges::none_of(slopes, [&](Expr e) { return graph_.uses(e, Op::state); }) &&
               std::ranges::none_of(values_.nodes(), [](const Node& node) {
                 return is_logical(node.op) || (node.op >= Op::floor && node.op <= Op::sign);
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

void System::confine(const std::vector<Point>& sums, const Point& through) {
  if (sums.empty()) return;
  const Eigen::Index n = equations();
  Matrix weights(n, sums.size());
  for (std::size_t k = 0; k < sums.size(); ++k)
    weights.col(k) = as_vector(sums[k]).cwiseProduct(scale_.head(n)).normalized();
  const Matrix normals = column_space(weights, 0);
  const double pull = is_map_ ? 1 : usual_rows_.cwiseQuotient(scale_.head(n)).maxCoeff();
  for (Eigen::Index k = 0; k < normals.cols(); ++k) {
    std::vector<Expr> terms;
    for (Eigen::Index j = 0; j < n; ++j)
      terms.push_back(graph_.make(Op::mul, graph_.constant(normals(j, k) / scale_[j]),
                                  graph_.make(Op::sub, graph_.leaf(Op::state, j), graph_.constant(through[j]))));
    const Expr excess = graph_.sum(terms);
    for (Eigen::Index i = 0; i < n; ++i)
      residuals_[i] = graph_.make(Op::sub, residuals_[i],
                                  graph_.make(Op::mul, graph_.constant(pull * normals(i, k) * scale_[i]), excess));
  }
  lay_out();
}

Vector System::value(const Vector& x) const {
  return as_vector(values_.values([&](const Node& leaf) { return x[leaf.index]; }));
}

Matrix System::jacobian(const Vector& x) const {
  const Point entries = slopes_.values([&](const Node& leaf) { return x[leaf.index]; });
  return Eigen::Map<const Matrix>(entries.data(), equations(), unknowns());
}

Matrix System::linearised(const Vector& x) const {
  const Vector own = scale_.head(equations());
  return own.cwiseInverse().asDiagonal() * jacobian(x).leftCols(equations()) * own.asDiagonal();
}

Matrix System::balanced_jacobian(const Vector& x) const {
  Matrix slopes = jacobian(x) * scale_.asDiagonal();
  for (Eigen::Index i = 0; i < equations(); ++i) slopes.row(i) /= std::max(slopes.row(i).norm(), 1e-4 * usual_rows_[i]);
  return slopes;
}

Intervals System::value(const Intervals& box) const { return over_box(values_, box); }
Intervals System::jacobian(const Intervals& box) const { return over_box(slopes_, box); }

Intervals System::around(const Vector& x, double radius) const {
  Intervals near;
  for (Eigen::Index i = 0; i < x.size(); ++i) {
    const double reach = radius * scale_[i] + 1e-14 * std::abs(x[i]);
    near.emplace_back(x[i] - reach, x[i] + reach);
  }
  return near;
}

bool System::is_root(const Vector& x) const {
  if (!x.allFinite()) return false;
  const Intervals near = value(around(x, 1e-15));
  if (!std::ranges::all_of(near, [](const Interval& rate) { return rate.contains(0); })) return false;
  // A rate may tend to zero at a jump and never get there.
  const Intervals wider = value(around(x, 1e-13));
  for (Eigen::Index i = 0; i < equations(); ++i)
    if (!wider[i].continuous && value(x)[i] != 0) return false;
  return true;
}

bool System::inside(const Vector& x, double slack) const {
  for (Eigen::Index i = 0; i < x.size(); ++i)
    if (!(std::abs(x[i] - box_[i].middle()) <= (0.5 + slack) * scale_[i])) return false;
  return true;
}

Vector System::random_point(std::mt19937& random) const {
  Vector x(unknowns());
  for (Eigen::Index i = 0; i < x.size(); ++i)
    x[i] = box_[i].lower + scale_[i] * (static_cast<double>(random()) + 0.5) * 0x1p-32;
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
