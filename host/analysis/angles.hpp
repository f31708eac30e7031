// States that live on a circle, and equations that repeat in time.
#pragma once

#include <shoal/host/analysis/box.hpp>

namespace shoal {

/// For each state that is an angle, the turn that shows it: its range if that is one turn long.
using Circles = std::vector<std::optional<Range>>;

Circles circles_of(const Model& model);
double wrapped(double value, const std::optional<Range>& circle);
/// The shortest way from `a` to `b`.
double way_between(double a, double b, const std::optional<Range>& circle);

/// The model as analyses and pictures take it. A state of a map that is written with `mod` is an angle too, and a map's
/// angles stay within their turn.
Model with_angles(Model model);

/// A map's equations without the `mod` of its angles, if that changes them by whole turns only.
std::vector<Expr> unwrapped_rates(Model& model);

/// For each state its period, or 0. A flow's state that is not declared an angle has the period 2 pi or 1 if shifting
/// it by that changes no rate, although some rate depends on it.
Point periods_of(const Model& model);

/// Of items whose points differ by whole turns, keeps the first.
template <class Item, class PointOf>
void drop_twins(std::vector<Item>& items, const Circles& circles, const PointOf& point_of) {
  if (std::ranges::none_of(circles, &std::optional<Range>::has_value)) return;
  std::vector<Item> kept;
  for (Item& item : items) {
    const auto is_twin = [&, a = point_of(item)](const Item& other) {
      const Point b = point_of(other);
      for (std::size_t i = 0; i < a.size(); ++i)
        if (std::abs(way_between(a[i], b[i], circles[i])) >
            1e-9 * (circles[i] ? circles[i]->width() : std::abs(a[i]) + 1e-3))
          return false;
      return true;
    };
    if (std::ranges::none_of(kept, is_twin)) kept.push_back(std::move(item));
  }
  items = std::move(kept);
}

/// The time after which a flow's equations and timed events repeat, if they depend on time and do.
std::optional<double> forcing_period(const Model& given);

} // namespace shoal
