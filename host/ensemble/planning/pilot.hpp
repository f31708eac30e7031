// Follows single orbits on the host, with no compile: the pilot from which boxes, spans and methods are chosen.
#pragma once

#include <shoal/host/model/evaluate.hpp>
#include <shoal/host/model/model.hpp>

namespace shoal {

inline constexpr std::size_t most_stiff_pilot_states = 32, most_pilot_states = 256;

struct Orbit {
  enum class End : std::uint8_t { goes_on, rests, escapes, stops };
  Point times;
  Polyline points; ///< A few for each step.
  End end = End::goes_on;

  [[nodiscard]] Orbit part(std::size_t begin, std::size_t stop) const;
  /// The points from one share of them to another.
  [[nodiscard]] Orbit shares(double from, double to) const;
  [[nodiscard]] Box extent() const;
};

struct PilotOptions {
  Point scale; ///< The size of each state, for tolerances and to tell an escape.
  std::size_t steps = 1000;
  double rtol = 1e-4;
  double start = 0, span = INFINITY, direction = 1;
  double longest_step = INFINITY;
  bool with_events = false;
  bool explicitly = false; ///< By Tsitouras's method, at any size. Otherwise a small model is taken to be stiff.
};

/// A model's equations, a flow's or a map's. Random draws take their median.
class Flow {
public:
  explicit Flow(const Model& model);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool is_map() const { return is_map_; }
  /// The operations in one step, roughly.
  [[nodiscard]] double work() const;
  void set_parameters(Point values) { parameters_ = std::move(values); }

  [[nodiscard]] Point rates(double t, const Point& x) const;
  /// Column after column, and then the derivatives by time. Empty for a model with many states.
  [[nodiscard]] Point jacobian(double t, const Point& x) const;

  [[nodiscard]] Orbit follow(const Point& start, const PilotOptions& pilot_options) const;

private:
  class PilotIntegrator;
  struct Jump {
    Trigger trigger;
    bool stops, initially;
    Tape condition; ///< Or the times, or the period and its bounds.
    Tape values;
    std::vector<Variable> targets;
  };

  std::size_t size_;
  bool is_map_, autonomous_;
  Point parameters_;
  std::optional<Point> records_; ///< The first values of those of a `LoweredModel`.
  Tape rates_, slopes_;
  std::vector<Jump> jumps_;
};

} // namespace shoal
