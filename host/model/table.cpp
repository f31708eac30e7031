// Finds the polynomial of each piece.
#include <shoal/host/model/table.hpp>

#include <shoal/kernels/math/table.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// The spline's second derivatives at the points, given those at the two ends, by Thomas's algorithm.
std::vector<double> curvatures(const std::vector<double>& widths, const std::vector<double>& slopes, double at_ends) {
  const std::size_t n = widths.size();
  std::vector<double> factor(n + 1);
  std::vector<double> second(n + 1, at_ends);
  for (std::size_t i = 1; i < n; ++i) {
    const double pivot = 2 * (widths[i - 1] + widths[i]) - widths[i - 1] * factor[i - 1];
    factor[i] = widths[i] / pivot;
    second[i] = (6 * (slopes[i] - slopes[i - 1]) - widths[i - 1] * second[i - 1]) / pivot;
  }
  for (std::size_t i = n - 1; i > 0; --i) second[i] -= factor[i] * second[i + 1];
  return second;
}

/// The mismatch of the slopes at the seam is linear in the curvature there.
std::vector<double> periodic_curvatures(const std::vector<double>& widths, const std::vector<double>& slopes) {
  const auto mismatch = [&](const std::vector<double>& with_slopes, double at_ends) {
    const std::vector<double> second = curvatures(widths, with_slopes, at_ends);
    return with_slopes.back() + widths.back() * (second.end()[-2] + 2 * at_ends) / 6 - with_slopes[0] +
           widths[0] * (2 * at_ends + second[1]) / 6;
  };
  return curvatures(widths, slopes, -mismatch(slopes, 0) / mismatch(std::vector<double>(slopes.size()), 1));
}

} // namespace

DataTable::DataTable(const TablePoints& points, Kind its_kind, bool periodic) : kind(its_kind) {
  std::vector<double> widths;
  std::vector<double> slopes;
  for (std::size_t i = 1; i < points.size(); ++i) {
    widths.push_back(points[i][0] - points[i - 1][0]);
    slopes.push_back(kind == Kind::step ? 0 : (points[i][1] - points[i - 1][1]) / widths.back());
  }
  std::vector<double> second(points.size());
  if (kind == Kind::cubic) second = periodic ? periodic_curvatures(widths, slopes) : curvatures(widths, slopes, 0);
  const auto count = static_cast<double>(points.size());
  highest += static_cast<double>(
      std::ranges::max_element(points, {}, [](const auto& point) { return std::abs(point[1]); }) - points.begin());
  cells.reserve(kernel::table_head + kernel::piece_size * (points.size() + 1));
  cells = {count, (count - 1) / (points.back()[0] - points[0][0]), points[0][0], points[0][1], 0, 0, 0};
  for (std::size_t i = 0; i < widths.size(); ++i)
    cells.insert(cells.end(), {points[i][0], points[i][1], slopes[i] - widths[i] * (2 * second[i] + second[i + 1]) / 6,
                               second[i] / 2, (second[i + 1] - second[i]) / (6 * widths[i])});
  cells.insert(cells.end(), {points.back()[0], points.back()[1], 0, 0, 0});
}

} // namespace shoal
