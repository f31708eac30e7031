// Rewrites quotients such as u/(e^u - 1), which are 0/0 at a point, so that they take their limit there.
#pragma once

#include <shoal/host/model/polynomial.hpp>

namespace shoal {

/// In a product with the factor e^u - 1, in any arrangement, that factor is u exprel(u). If a factor of u then cancels
/// against one on the other side of the fraction bar, the product is written anew. All else stays the same node.
class LimitTaker {
public:
  explicit LimitTaker(Graph& graph) : graph_(graph), polynomials_(graph) {}

  Expr operator()(Expr root);

private:
  struct Factor {
    Expr base;
    int power; ///< 1 or -1.
  };
  using Factors = std::vector<Factor>;
  /// `scale * (e^exponent - 1)`.
  struct Vanishing {
    Expr scale, exponent;
  };

  Expr finished(Expr e);
  std::optional<Expr> rewritten(Factors factors, int& attempts);
  std::optional<Expr> distributed(const Factors& factors, int& attempts);
  bool cancel(Factors& factors, std::size_t position, Vanishing vanishing);
  bool divide_out(Factors& factors, int power, const Polynomial& divisor);
  void avoid_zero_width(Expr& exponent, Factors& rest);
  std::optional<Vanishing> as_vanishing(Expr e);
  std::optional<Expr> exponent_of(Expr e);
  void flatten(Expr e, int power, Factors& factors, int depth = 0);
  Expr product(const Factors& factors);
  bool has_exponential(Expr e, int depth = 0);
  [[nodiscard]] bool changes(Expr e) const;

  Graph& graph_;
  Polynomials polynomials_;
  std::unordered_map<Expr, Expr> rebuilt_;  ///< With its operands rewritten. A product waits until it is complete.
  std::unordered_map<Expr, Expr> finished_; ///< By the rebuilt node.
  std::unordered_map<Expr, bool> exponentials_;
};

} // namespace shoal
