// Sorts the members of a run with capture regions by where they ended.
#pragma once

#include <shoal/host/analysis/orbits/attractors.hpp>

namespace shoal {

class Arrivals : public Sink {
public:
  static constexpr std::int16_t undecided = -1, diverged = -2;

  /// If the plan has measures, they are the time at which a member first stood nearly still, and whether it does at the
  /// end.
  Arrivals(const Plan& plan, std::vector<Attractor> attractors, Box box)
      : plan_(plan), attractors_(std::move(attractors)), box_(std::move(box)) {}

  [[nodiscard]] bool fetches(std::uint64_t, std::size_t) const override { return true; }
  [[nodiscard]] std::string digest(Chunk& chunk) const override;
  void absorb(std::uint64_t first, std::size_t count, std::string_view packet) override;

  std::vector<std::int16_t> labels; ///< An attractor's number, or one of the above.
  std::vector<float> times;         ///< Elapsed.

private:
  [[nodiscard]] std::int16_t label(const Point& x, bool rests) const;

  const Plan& plan_;
  std::vector<Attractor> attractors_;
  Box box_;
};

} // namespace shoal
