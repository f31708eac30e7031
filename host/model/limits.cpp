// Finds removable singularities by polynomial division.
#include <shoal/host/model/limits.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

bool is_product(Op op) { return op == Op::mul || op == Op::div || op == Op::neg; }
bool is_sum(Op op) { return op == Op::add || op == Op::sub; }

} // namespace

bool LimitTaker::changes(Expr e) const {
  return std::ranges::any_of(std::array{Op::state, Op::time, Op::draw, Op::reduction},
                             [&](Op kind) { return graph_.uses(e, kind); });
}

/// The u of e^u, which may be written as a power of any positive number.
std::optional<Expr> LimitTaker::exponent_of(Expr e) {
  const Node node = graph_[e];
  if (node.op == Op::exp) return node.operands[0];
  const double base = node.op == Op::pow ? graph_.constant_value(node.operands[0]).value_or(0) : 0;
  if (!(base > 0)) return std::nullopt;
  return graph_.make(Op::mul, graph_.constant(std::log(base)), node.operands[1]);
}

/// Whether arithmetic alone leads from `e` to an exponential.
bool LimitTaker::has_exponential(Expr e, int depth) {
  if (const auto known = exponentials_.find(e); known != exponentials_.end()) return known->second;
  const Node node = graph_[e];
  const bool found =
      node.op == Op::exp || node.op == Op::pow ||
      ((is_product(node.op) || is_sum(node.op)) && depth < 100 &&
       std::ranges::any_of(node.inputs(), [&](Expr below) { return has_exponential(below, depth + 1); }));
  return exponentials_[e] = found;
}

void LimitTaker::flatten(Expr e, int power, Factors& factors, int depth) {
  const Node node = graph_[e];
  if (!is_product(node.op) || depth > 64 || factors.size() > 64) return factors.push_back({e, power});
  flatten(node.operands[0], power, factors, depth + 1);
  if (node.op == Op::neg) factors.push_back({graph_.constant(-1), 1});
  else flatten(node.operands[1], node.op == Op::div ? -power : power, factors, depth + 1);
}

/// The factors that stay fixed come first, so that a kernel computes their product once.
Expr LimitTaker::product(const Factors& factors) {
  Expr result = graph_.constant(1);
  for (const bool changing : {false, true})
    for (const int side : {1, -1})
      for (const auto [base, power] : factors)
        if (power == side && changes(base) == changing)
          result = graph_.make(side > 0 ? Op::mul : Op::div, result, base);
  return result;
}

std::optional<LimitTaker::Vanishing> LimitTaker::as_vanishing(Expr e) {
  if (!is_sum(graph_[e].op) || !has_exponential(e)) return std::nullopt;
  const Polynomial terms = polynomials_.expanded(e);
  if (terms.size() != 2) return std::nullopt;
  for (const auto& [first, second] : {std::pair(*terms.begin(), *terms.rbegin()), {*terms.rbegin(), *terms.begin()}}) {
    const double ratio = -first.second / second.second;
    if (!(ratio > 0)) break;
    Expr exponent = graph_.constant(std::log(ratio));
    const Monomial quotient = times(first.first, second.first, -1);
    const bool exponential = std::ranges::all_of(quotient, [&](const auto& entry) {
      const std::optional<Expr> part = exponent_of(entry.first);
      if (part) exponent = graph_.make(Op::add, exponent, graph_.make(Op::mul, graph_.constant(entry.second), *part));
      return part.has_value();
    });
    // As e^b (e^(a-b) - 1), a difference of two decays would be 0 times infinity in the end.
    const bool safe = std::ranges::none_of(second.first, [&](const auto& entry) {
      return exponent_of(entry.first) && (changes(entry.first) || !changes(exponent));
    });
    if (exponential && safe) return Vanishing{polynomials_.written({{second.first, -second.second}}), exponent};
  }
  return std::nullopt;
}

/// Divides the first factor with this power that `divisor` divides.
bool LimitTaker::divide_out(Factors& factors, int power, const Polynomial& divisor) {
  for (Factor& factor : factors) {
    if (factor.power != power) continue;
    if (const std::optional<Polynomial> quotient = divided(polynomials_.expanded(factor.base), divisor)) {
      factor.base = polynomials_.written(*quotient);
      return true;
    }
  }
  return false;
}

/// With the width k = 0, x/(1 - exp(-x/k)) is a ramp, but k/exprel(-x/k) is 0/0. A tiny width gives the ramp.
void LimitTaker::avoid_zero_width(Expr& exponent, Factors& rest) {
  const auto is_width = [&](const Factor& factor) {
    return factor.power < 0 && graph_[factor.base].op == Op::parameter;
  };
  if (std::ranges::count_if(rest, is_width) != 1) return;
  Expr& width = std::ranges::find_if(rest, is_width)->base;
  const std::uint32_t index = graph_[width].index;
  const Expr is_zero = graph_.make(Op::equal, width, graph_.constant(0));
  width = graph_.make(Op::select, is_zero, graph_.constant(1e-30), width);
  exponent = Rewriter(graph_, graph_, [&](const Node& leaf) {
    return leaf.op == Op::parameter && leaf.index == index ? std::optional(width) : std::nullopt;
  })(exponent);
}

bool LimitTaker::cancel(Factors& factors, std::size_t position, Vanishing vanishing) {
  const int side = factors[position].power;
  Factors others = factors;
  others.erase(others.begin() + static_cast<std::ptrdiff_t>(position));
  Factors parts;
  flatten(vanishing.exponent, 1, parts);

  Factors rest; // What is left of the exponent.
  bool cancelled = false;
  bool cancelled_changing = false;
  const auto offer = [&](const Polynomial& divisor) {
    const Expr written = polynomials_.written(divisor);
    if (graph_.constant_value(written) || !divide_out(others, -side, divisor)) return rest.push_back({written, 1});
    cancelled = true;
    cancelled_changing = cancelled_changing || changes(written);
  };
  for (const Factor& part : parts) {
    if (part.power < 0) {
      rest.push_back(part);
      continue;
    }
    const Polynomial expanded = polynomials_.expanded(part.base);
    const Monomial common = common_factor(expanded);
    offer(times(expanded, {{times({}, common, -1), 1}}));
    for (const auto& [base, power] : common)
      for (int i = 0; i < std::abs(power); ++i)
        if (power > 0) offer({{{{base, 1}}, 1}});
        else rest.push_back({base, -1});
  }
  // a/(1 - exp(-a/T)) has a value where the state T is 0, which matters more than its limit in a.
  const bool has_pole =
      std::ranges::any_of(rest, [&](const Factor& left) { return left.power < 0 && changes(left.base); });
  if (!cancelled || (has_pole && !cancelled_changing)) return false;

  avoid_zero_width(vanishing.exponent, rest);
  flatten(vanishing.scale, 1, rest);
  rest.push_back({graph_.make(Op::exprel, vanishing.exponent), 1});
  for (const auto [base, power] : rest) others.push_back({base, power * side});
  factors = std::move(others);
  return true;
}

/// For a numerator that stands outside a sum of fractions, as in V (a/(1 - e^-V) - b/(e^V - 1)).
std::optional<Expr> LimitTaker::distributed(const Factors& factors, int& attempts) {
  for (std::size_t i = 0; i < factors.size(); ++i) {
    const Node sum = graph_[factors[i].base];
    if (factors[i].power < 0 || !is_sum(sum.op) || !has_exponential(factors[i].base)) continue;
    std::array<Factors, 2> terms = {factors, factors};
    std::array<std::optional<Expr>, 2> results;
    for (std::size_t k = 0; k < 2; ++k) {
      terms[k].erase(terms[k].begin() + static_cast<std::ptrdiff_t>(i));
      flatten(sum.operands[k], 1, terms[k]);
      results[k] = rewritten(terms[k], attempts);
    }
    if (!results[0] && !results[1]) continue;
    const Expr left = results[0] ? *results[0] : product(terms[0]);
    return graph_.make(sum.op, left, results[1] ? *results[1] : product(terms[1]));
  }
  return std::nullopt;
}

std::optional<Expr> LimitTaker::rewritten(Factors factors, int& attempts) {
  if (--attempts < 0) return std::nullopt;
  for (std::size_t i = 0; i < factors.size(); ++i) {
    const std::optional<Vanishing> vanishing = as_vanishing(factors[i].base);
    if (!vanishing || !cancel(factors, i, *vanishing)) continue;
    const std::optional<Expr> further = rewritten(factors, attempts);
    return further ? *further : product(factors);
  }
  return distributed(factors, attempts);
}

Expr LimitTaker::finished(Expr e) {
  if (!has_exponential(e) || !is_product(graph_[e].op)) return e;
  if (const auto known = finished_.find(e); known != finished_.end()) return known->second;
  Factors factors;
  flatten(e, 1, factors);
  int attempts = 32;
  return finished_[e] = rewritten(factors, attempts).value_or(e);
}

Expr LimitTaker::operator()(Expr root) {
  for (const Expr e : graph_.reachable({&root, 1}, [&](Expr below) { return rebuilt_.contains(below); })) {
    if (rebuilt_.contains(e)) continue;
    const Node node = graph_[e];
    std::array<Expr, 3> operands = node.operands;
    for (int i = 0; i < arity(node.op); ++i)
      operands[i] = is_product(node.op) ? rebuilt_.at(operands[i]) : finished(rebuilt_.at(operands[i]));
    rebuilt_[e] = operands == node.operands ? e : graph_.make(node.op, operands[0], operands[1], operands[2]);
  }
  return finished(rebuilt_.at(root));
}

} // namespace shoal
