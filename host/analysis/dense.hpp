// Square linear systems, and eigenvalues that are accurate each on its own scale.
#pragma once

#include <shoal/host/analysis/linear.hpp>

namespace shoal::analysis {

using ComplexVector = Eigen::VectorXcd;

/// By elimination with row exchanges, after scaling the rows. Not finite if `a` is singular.
Matrix solve(Matrix a, Matrix b);
/// The x with (a - shift) x = b.
ComplexVector solve_shifted(const Matrix& a, Complex shift, const ComplexVector& b);

/// An eigenvalue with its vectors on the right and on the left, whose product without conjugation is 1.
struct Eigentriple {
  Complex value;
  ComplexVector right, left;

  /// How far the value moves if the entries of the matrix change by so much.
  [[nodiscard]] double error(const Matrix& uncertainty) const {
    return left.cwiseAbs().dot(uncertainty * right.cwiseAbs());
  }
};

/// Polishes an eigenvalue by Rayleigh's iteration. The usual algorithm is only as accurate as the largest one allows.
Eigentriple polished(const Matrix& a, Complex guess);

/// The size of the largest eigenvalue, roughly.
double spectral_radius(const Matrix& a);

} // namespace shoal::analysis
