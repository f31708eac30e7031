// Kuznetsov's invariant formula (Elements of Applied Bifurcation Theory, section 5.4), with exact derivatives.
#include <shoal/host/analysis/roots/hopf.hpp>

#include <shoal/host/analysis/dense.hpp>
#include <shoal/host/model/derivative.hpp>

namespace shoal::analysis {
namespace {

/// The second and third derivatives of the equations at a root, as forms of scaled complex directions.
class MultilinearForms {
public:
  MultilinearForms(const System& system, const Vector& root) : system_(system), root_(root) {
    Graph graph = system.graph();
    std::vector<Expr> terms = system.residuals();
    for (std::size_t order = 0; order < 3; ++order) {
      terms = differentiate(graph, terms, [&](const Node& leaf) {
        return leaf.op == Op::state ? std::optional(graph.leaf(Op::input, 3 * std::size_t{leaf.index} + order))
                                    : std::nullopt;
      });
      tapes_.emplace_back(graph, terms);
    }
  }

  /// Sums over the real and imaginary parts of each direction.
  ComplexVector operator()(const std::vector<ComplexVector>& directions) const {
    ComplexVector sum = ComplexVector::Zero(root_.size());
    for (unsigned imaginary = 0; imaginary < 1U << directions.size(); ++imaginary) {
      const Point part = tapes_[directions.size() - 1].values([&](const Node& leaf) {
        if (leaf.op == Op::state) return root_[leaf.index];
        const Complex entry = directions[leaf.index % 3][leaf.index / 3] * system_.scale()[leaf.index / 3];
        return (imaginary >> leaf.index % 3 & 1U) != 0 ? entry.imag() : entry.real();
      });
      const std::array<Complex, 4> powers_of_i = {{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
      for (Eigen::Index i = 0; i < sum.size(); ++i)
        sum[i] += powers_of_i.at(std::popcount(imaginary)) * part[i] / system_.scale()[i];
    }
    return sum;
  }

private:
  const System& system_;
  const Vector& root_;
  std::vector<Tape> tapes_;
};

} // namespace

double first_lyapunov_coefficient(const System& system, const Vector& root, double omega) {
  constexpr double cancelled = 1e-8; // Of the terms' sizes.
  const Matrix jacobian = system.linearised(root);
  const Eigentriple mode = polished(jacobian, {0, omega});
  const ComplexVector& q = mode.right;
  const ComplexVector mirror = q.conjugate();
  const MultilinearForms form(system, root);
  const ComplexVector shift = solve_shifted(jacobian, 0, form({q, mirror}));
  const ComplexVector overtone = solve_shifted(jacobian, {0, 2 * omega}, form({q, q}));
  double sum = 0;
  double size = 0;
  for (const auto& [weight, term] :
       {std::pair(1, form({q, q, mirror})), {-2, form({q, shift})}, {-1, form({mirror, overtone})}})
    for (Eigen::Index i = 0; i < term.size(); ++i) {
      sum += weight * (mode.left[i] * term[i]).real();
      size += std::abs(mode.left[i] * term[i]);
    }
  return std::abs(sum) > cancelled * size ? sum / (2 * omega) : 0;
}

} // namespace shoal::analysis
