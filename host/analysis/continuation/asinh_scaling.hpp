// Coordinates in which a branch looks alike at all sizes, so that its steps follow its own scale and not the box's.
#pragma once

#include <shoal/host/analysis/system.hpp>

namespace shoal::analysis {

/// A state x becomes asinh(x/w), which is linear within the width w and logarithmic beyond. A parameter whose range
/// spans decades becomes its logarithm. Equilibria keep their eigenvalues.
class AsinhScaling {
public:
  /// `roots` are equilibria from all along the range, each with the parameter last. `own` is a box of the states' size.
  AsinhScaling(const Model& model, std::size_t parameter, Range range, const Polyline& roots, const Box& own);

  /// Its scale is that of the roots, and it ends where `box` does.
  [[nodiscard]] System system(const Box& box) const;
  [[nodiscard]] Vector transformed(Vector x) const;
  [[nodiscard]] Vector restored(Vector x) const;
  /// How far a restored coordinate moves for a unit of the transformed one.
  [[nodiscard]] double unit(const Vector& point, Eigen::Index i) const;

private:
  Model model_;
  std::size_t parameter_;
  Range range_;
  Point linear_widths_; ///< 0 for an angle, which stays as it is.
  bool logarithmic_;
  Box roots_;
};

/// Whether a parameter with this range is followed by its logarithm.
inline bool spans_decades(Range range) {
  constexpr double least_ratio = 50;
  return range.lower > 0 && range.upper > least_ratio * range.lower;
}

} // namespace shoal::analysis
