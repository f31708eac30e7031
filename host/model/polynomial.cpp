// Arithmetic on sparse polynomials in the nodes of a graph.
#include <shoal/host/model/polynomial.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

constexpr std::size_t most_terms = 16;

void add_term(Polynomial& sum, const Monomial& monomial, double coefficient) {
  double& total = sum[monomial];
  total += coefficient;
  if (std::abs(total) <= 1e-14 * std::abs(coefficient)) sum.erase(monomial);
}

bool is_small(const Polynomial& polynomial) {
  return polynomial.size() <= most_terms && std::ranges::all_of(polynomial, [](const auto& term) {
           return std::isnormal(term.second) && term.first.size() <= 32 &&
                  std::ranges::all_of(term.first, [](const auto& entry) { return std::abs(entry.second) <= 8; });
         });
}

} // namespace

bool MonomialOrder::operator()(const Monomial& a, const Monomial& b) const {
  const auto [left, right] = std::ranges::mismatch(a, b);
  if (left == a.end()) return right != b.end() && right->second > 0;
  if (right == b.end() || left->first < right->first) return left->second < 0;
  return right->first < left->first ? right->second > 0 : left->second < right->second;
}

Monomial times(Monomial a, const Monomial& b, int power) {
  for (const auto& [base, exponent] : b) {
    a[base] += exponent * power;
    if (a[base] == 0) a.erase(base);
  }
  return a;
}

Polynomial times(const Polynomial& a, const Polynomial& b) {
  Polynomial product;
  for (const auto& [left, x] : a)
    for (const auto& [right, y] : b) add_term(product, times(left, right), x * y);
  return product;
}

Monomial common_factor(const Polynomial& polynomial) {
  Monomial common;
  for (const auto& term : polynomial) common.insert(term.first.begin(), term.first.end());
  for (auto& [base, power] : common)
    for (const auto& term : polynomial) power = std::min(power, term.first.contains(base) ? term.first.at(base) : 0);
  std::erase_if(common, [](const auto& entry) { return entry.second == 0; });
  return common;
}

std::optional<Polynomial> divided(Polynomial dividend, const Polynomial& divisor) {
  if (dividend.empty() || divisor.empty()) return std::nullopt;
  const Monomial before = common_factor(dividend);
  const auto& [leading, size] = *divisor.rbegin();
  Polynomial quotient;
  while (!dividend.empty()) {
    const Monomial monomial = times(dividend.rbegin()->first, leading, -1);
    const double coefficient = dividend.rbegin()->second / size;
    for (const auto& [base, power] : monomial)
      if (power < 0 && (!before.contains(base) || power < before.at(base))) return std::nullopt;
    if (quotient.size() == most_terms || !quotient.emplace(monomial, coefficient).second) return std::nullopt;
    for (const auto& [term, factor] : divisor) add_term(dividend, times(monomial, term), -coefficient * factor);
  }
  return quotient;
}

const Polynomial& Polynomials::expanded(Expr e, int depth) {
  if (const auto known = known_.find(e); known != known_.end()) return known->second;
  const Node node = graph_[e];
  const auto operand = [&](int i) -> const Polynomial& { return expanded(node.operands[i], depth + 1); };
  const Polynomial itself = {{{{e, 1}}, 1}};
  Polynomial result = itself;
  switch (depth < 32 || node.op == Op::constant ? node.op : Op::time) {
  case Op::constant: result = node.value == 0 ? Polynomial{} : Polynomial{{{}, node.value}}; break;
  case Op::neg: result = times(operand(0), {{{}, -1}}); break;
  case Op::mul: result = times(operand(0), operand(1)); break;
  case Op::add:
  case Op::sub:
    result = operand(0);
    for (const auto& [term, factor] : operand(1)) add_term(result, term, node.op == Op::add ? factor : -factor);
    break;
  case Op::div: {
    const Polynomial& below = operand(1);
    result = times(operand(0), below.size() == 1
                                   ? Polynomial{{times({}, below.begin()->first, -1), 1 / below.begin()->second}}
                                   : Polynomial{{{{node.operands[1], -1}}, 1}});
    break;
  }
  default: break;
  }
  return known_[e] = is_small(result) ? result : itself;
}

Expr Polynomials::written(const Polynomial& polynomial) {
  std::vector<Expr> terms;
  for (const auto& [monomial, coefficient] : polynomial) {
    Expr term = graph_.constant(coefficient);
    for (const auto& [base, power] : monomial)
      term = graph_.make(power > 0 ? Op::mul : Op::div, term, graph_.power(base, graph_.constant(std::abs(power))));
    terms.push_back(term);
  }
  return graph_.sum(terms);
}

} // namespace shoal
