// Complex systems are solved as real ones of twice the size, which saves compiling Eigen's for both.
#include <shoal/host/analysis/dense.hpp>

#include <Eigen/LU>

namespace shoal::analysis {

Matrix solve(Matrix a, Matrix b) {
  for (Eigen::Index i = 0; i < a.rows(); ++i)
    if (const double size = a.row(i).cwiseAbs().maxCoeff(); size > 0) {
      a.row(i) /= size;
      b.row(i) /= size;
    }
  return Eigen::PartialPivLU<Matrix>(a).solve(b);
}

ComplexVector solve_shifted(const Matrix& a, Complex shift, const ComplexVector& b) {
  const Eigen::Index n = a.rows();
  Matrix both = Matrix::Zero(2 * n, 2 * n);
  Matrix right(2 * n, 1);
  both.topLeftCorner(n, n) = both.bottomRightCorner(n, n) = a;
  for (Eigen::Index i = 0; i < n; ++i) {
    both(i, i) -= shift.real();
    both(n + i, n + i) = both(i, i);
    both(i, n + i) = shift.imag();
    both(n + i, i) = -shift.imag();
    right(i, 0) = b[i].real();
    right(n + i, 0) = b[i].imag();
  }
  right = solve(both, right);
  ComplexVector x(n);
  for (Eigen::Index i = 0; i < n; ++i) x[i] = {right(i, 0), right(n + i, 0)};
  return x;
}

Eigentriple polished(const Matrix& a, Complex guess) {
  // So that the start is unlikely to be at right angles to an eigenvector.
  constexpr double generic_offset = 1.236;
  constexpr int iterations = 3;             // The convergence is cubic.
  constexpr double relative_offset = 1e-12; // An exact eigenvalue would make the system singular.
  constexpr double absolute_offset = 1e-30;
  const Eigen::Index n = a.rows();
  const Matrix transposed = a.transpose();
  Eigentriple found{guess, ComplexVector(n), ComplexVector(n)};
  for (Eigen::Index i = 0; i < n; ++i) found.right[i] = found.left[i] = 1 / (static_cast<double>(i) + generic_offset);
  for (int round = 0; round < iterations; ++round) {
    const Complex shift = found.value * (1 + relative_offset) + absolute_offset * a.cwiseAbs().maxCoeff();
    const ComplexVector right = solve_shifted(a, shift, found.right);
    const ComplexVector left = solve_shifted(transposed, shift, found.left);
    if (!right.allFinite() || !left.allFinite()) {
      if (round == 0) found.left[0] = NAN;
      break;
    }
    found.right = right / right.cwiseAbs().maxCoeff();
    found.left = left / left.cwiseProduct(found.right).sum();
    found.value = 0;
    for (Eigen::Index i = 0; i < n; ++i)
      for (Eigen::Index j = 0; j < n; ++j) found.value += found.left[i] * a(i, j) * found.right[j];
  }
  return found;
}

double spectral_radius(const Matrix& a) {
  const double size = a.norm();
  if (!(size > 0)) return size;
  // Gelfand's formula, at the eighth power.
  Matrix power = a / size;
  for (int i = 0; i < 3; ++i) power = power * power;
  return size * std::pow(power.norm(), 0.125);
}

} // namespace shoal::analysis
