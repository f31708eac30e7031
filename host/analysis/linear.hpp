// The dense linear algebra that analysis needs. Eigen's decompositions are compiled here alone.
#pragma once

#include <shoal/host/analysis/box.hpp>

#include <Eigen/Core>

#include <complex>

namespace shoal::analysis {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using Complex = std::complex<double>;

inline Point as_point(const Vector& x) { return {x.begin(), x.end()}; }
inline Vector as_vector(const Point& x) {
  return Eigen::Map<const Vector>(x.data(), static_cast<Eigen::Index>(x.size()));
}

/// The shortest x that makes a*x - b smallest. Directions weaker than 1e-13 of the strongest count as null.
Matrix least_squares(const Matrix& a, const Matrix& b);

/// Orthonormal columns that span the directions which `a` shrinks below `tolerance`.
Matrix null_space(const Matrix& a, double tolerance);

/// Orthonormal columns that span the columns of `a` longer than `tolerance`, longest first.
Matrix column_space(const Matrix& a, double tolerance);

/// A basis of the columns' span in reduced echelon form, with the ones first or last, in the units of `scale`.
std::vector<Point> echelon_basis(const Matrix& columns, const Vector& scale, bool ones_last);

struct Eigenpairs {
  std::vector<Complex> values;
  Eigen::MatrixXcd vectors; ///< If they were asked for.
};

/// NaN values if `a` is not finite.
Eigenpairs eigenpairs(const Matrix& a, bool with_vectors);

/// The sign, or 0 within `tolerance` of zero.
inline int sign_beyond(double value, double tolerance) { return int{value > tolerance} - int{value < -tolerance}; }

/// Where a golden-section search divides its bracket.
inline constexpr double golden_minor = 0.382, golden_major = 0.618;

/// The nearest number of few digits if it lies within `tolerance`, otherwise the number itself.
double rounded_within(double value, double tolerance);

} // namespace shoal::analysis
