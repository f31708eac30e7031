// Proves where roots are and where they are not, by subdividing the box.
#pragma once

#include <shoal/host/analysis/system.hpp>
#include <shoal/host/base/monitor.hpp>

#include <deque>

namespace shoal::analysis {

inline constexpr std::size_t most_roots = 5000;

struct Root {
  Vector x;
  Intervals isolating_box; ///< If not empty, a box that provably holds this root and no other.
};

/// Krawczyk's test on a small box about `x`, which shows a simple root.
std::optional<Root> prove_root(const System& system, const Vector& x);

/// Breadth first, so that the boxes left open when it pauses cover the roots evenly.
class Subdivision {
public:
  explicit Subdivision(const System& system);

  /// Goes on for about `work` arithmetic operations, or to the end.
  void run(double work, const Monitor& monitor);

  std::vector<Root> roots;
  std::vector<Intervals> flats; ///< Boxes in which the equations are exactly zero.
  std::vector<Intervals> stuck; ///< Too small to split.
  std::deque<Intervals> open;

private:
  void examine(Intervals box);
  bool propagate_constraints(Intervals& box);
  [[nodiscard]] Intervals inflated(const Intervals& box) const;
  void bisect(const Intervals& box);
  [[nodiscard]] double size_of(const Intervals& box) const;

  const System& system_;
  double work_ = 0;
};

bool holds(const Intervals& box, const Vector& x);
Vector middle_of(const Intervals& box);

} // namespace shoal::analysis
