// Dense linear algebra, by Eigen.
#include <shoal/host/analysis/linear.hpp>

#include <shoal/host/base/tidy.hpp>

#include <Eigen/Eigenvalues>
#include <Eigen/QR>

namespace shoal::analysis {
namespace {

/// An orthogonal matrix whose first `rank` columns span those of `a`.
Matrix split_space(const Matrix& a, double tolerance, Eigen::Index& rank) {
  const Eigen::ColPivHouseholderQR<Matrix> factors(a);
  rank = (factors.matrixQR().diagonal().array().abs() > tolerance).count();
  return factors.householderQ();
}

} // namespace

Matrix least_squares(const Matrix& a, const Matrix& b) {
  constexpr double rank_tolerance = 1e-13;
  Eigen::CompleteOrthogonalDecomposition<Matrix> factors;
  factors.setThreshold(rank_tolerance);
  return factors.compute(a).solve(b);
}

Matrix null_space(const Matrix& a, double tolerance) {
  Eigen::Index rank = 0;
  const Matrix all = split_space(a.transpose(), tolerance, rank);
  return all.rightCols(all.cols() - rank);
}

Matrix column_space(const Matrix& a, double tolerance) {
  Eigen::Index rank = 0;
  const Matrix all = split_space(a, tolerance, rank);
  return all.leftCols(rank);
}

std::vector<Point> echelon_basis(const Matrix& columns, const Vector& scale, bool ones_last) {
  constexpr double least_pivot = 1e-6;
  constexpr double least_entry = 1e-10;
  constexpr double relative_error = 1e-11; // What the elimination may have lost.
  Matrix basis = columns;
  std::vector<Eigen::Index> pivots;
  for (Eigen::Index step = 0, done = 0; step < basis.rows() && done < basis.cols(); ++step) {
    const Eigen::Index row = ones_last ? basis.rows() - 1 - step : step;
    Eigen::Index best = 0;
    if (basis.row(row).tail(basis.cols() - done).cwiseAbs().maxCoeff(&best) < least_pivot) continue;
    basis.col(done).swap(basis.col(done + best));
    basis.col(done) /= basis(row, done);
    for (Eigen::Index other = 0; other < basis.cols(); ++other)
      if (other != done) basis.col(other) -= basis(row, other) * basis.col(done);
    pivots.push_back(row);
    ++done;
  }
  std::vector<Point> vectors;
  for (const Eigen::Index pivot : pivots) {
    const Vector scaled = basis.col(std::ssize(vectors));
    Point entries(scaled.size());
    for (Eigen::Index i = 0; i < scaled.size(); ++i) {
      const double entry = scaled[i] * scale[i] / scale[pivot];
      if (std::abs(scaled[i]) > least_entry) entries[i] = rounded_within(entry, relative_error * std::abs(entry));
    }
    vectors.push_back(entries);
  }
  if (ones_last) std::reverse(vectors.begin(), vectors.end());
  return vectors;
}

Eigenpairs eigenpairs(const Matrix& a, bool with_vectors) {
  Eigenpairs pairs{std::vector<Complex>(a.rows(), NAN),
                   Eigen::MatrixXcd::Constant(a.rows(), with_vectors ? a.rows() : 0, NAN)};
  if (a.size() == 0 || !a.allFinite()) return pairs;
  const Eigen::EigenSolver<Matrix> solver(a, with_vectors);
  if (solver.info() != Eigen::Success) return pairs;
  pairs.values.assign(solver.eigenvalues().begin(), solver.eigenvalues().end());
  if (with_vectors) pairs.vectors = solver.eigenvectors();
  return pairs;
}

double rounded_within(double value, double tolerance) {
  if (std::abs(value) <= tolerance) return 0;
  if (!(tolerance > 0) || !std::isfinite(value)) return value;
  // A grid a hundred times coarser than the tolerance is rarely hit by chance.
  const double unit = std::pow(10.0, std::ceil(std::log10(tolerance)) + 2);
  const double near = std::round(value / unit) * unit;
  return std::abs(near - value) <= tolerance ? tidy(near) : value;
}

} // namespace shoal::analysis
