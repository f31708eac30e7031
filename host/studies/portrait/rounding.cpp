// A backward error analysis. A portrait's starts are random, so moving each by a small part of a pixel gives as good a
// picture. Rounding is harmless if it does no more than that, even where chaos parts all paths in the end.
#include <shoal/host/studies/portrait/rounding.hpp>

#include <shoal/host/ensemble/checking/accuracy.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/studies/portrait/tone.hpp>
#include <shoal/host/studies/scene/picture_check.hpp>

#include <set>

namespace shoal {
namespace {

/// With fewer members, a picture shows single paths and not their density.
constexpr std::uint64_t fewest_for_density = 1000;
constexpr double nudge_pixels = 0.125;
constexpr double stray_pixels = 0.5;
/// The fraction of the members, or of the dots, that may differ in any case.
constexpr double negligible_difference = 0.01;
/// Two solutions that differ by chance alone do not do so by quite the same amount.
constexpr double chance_factor = 1.15;

/// The fraction by which two lists of counts differ.
double distance_between(const std::vector<std::uint64_t>& a, const std::vector<std::uint64_t>& b) {
  double apart = 0;
  double all = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    apart += static_cast<double>(std::max(a[i], b[i]) - std::min(a[i], b[i]));
    all += static_cast<double>(a[i] + b[i]);
  }
  return all > 0 ? apart / all : 0;
}

std::vector<std::uint64_t> shade_sums(const std::vector<std::uint64_t>& canvas) {
  std::vector<std::uint64_t> sums;
  for (std::size_t at = kernel::Canvas::shades; at < canvas.size(); at += kernel::Canvas::depth)
    sums.push_back(canvas[at]);
  return sums;
}

class RoundingTrial {
public:
  RoundingTrial(const Model& model, const Plan& trial, std::array<unsigned, 2> pixels, Backend& backend,
                const Monitor& monitor)
      : model_(model), trial_(trial), nudged_(trial.design), backend_(backend), monitor_(monitor) {
    const Plotting& plotting = *trial.design.plotting;
    for (std::size_t k = 0; k < 2; ++k) {
      if (plotting.axes.at(k) < 0) continue;
      const Range range = plotting.ranges.at(k);
      const double pixel = range.width() / pixels.at(k);
      // The inputs are the states of the axes, in their order.
      nudged_.axes[axes_.size()].a += nudge_pixels * pixel;
      nudged_.axes[axes_.size()].b += nudge_pixels * pixel;
      axes_.push_back({static_cast<unsigned>(plotting.axes.at(k)), range, pixel});
    }
  }

  /// Over the first `fraction` of the span. Unless `as_density`, each path must stay where it is.
  [[nodiscard]] bool agrees(const SolverSettings& single, double fraction, bool as_density) const {
    const auto solve = [&](const SolverSettings& settings, const Design& design) {
      return collect(Plan(model_, fraction < 1 ? shortened(settings, fraction) : settings, design), backend_, monitor_);
    };
    const Results exact = solve(trial_.settings, trial_.design);
    const Results rounded = solve(single, trial_.design);
    if (merged_fraction(rounded, exact) > 2 * negligible_difference) return false;
    const std::array by_rounding = differences(rounded, exact);
    if (std::ranges::max(by_rounding) <= negligible_difference) return true;
    if (!as_density) return false;
    const std::array by_nudging = differences(solve(trial_.settings, nudged_), exact);
    return std::ranges::equal(by_rounding, by_nudging, [](double rounding, double nudging) {
      return rounding <= chance_factor * nudging + negligible_difference;
    });
  }

private:
  struct PictureAxis {
    unsigned state;
    Range range;
    double pixel;
  };

  /// Far outside the picture, less precision is asked for.
  [[nodiscard]] bool strays(const Results& other, const Results& exact, std::size_t m) const {
    if (other.failed(m) || exact.failed(m)) return other.failed(m) != exact.failed(m);
    return std::ranges::any_of(axes_, [&](const PictureAxis& axis) {
      const double end = exact.state(axis.state)[m];
      const double remoteness = std::max(1.0, std::abs(end - axis.range.middle()) / axis.range.width());
      return !(std::abs(other.state(axis.state)[m] - end) <= stray_pixels * axis.pixel * remoteness);
    });
  }

  /// In where the members end, in the dots, and in their shades.
  [[nodiscard]] std::array<double, 3> differences(const Results& other, const Results& exact) const {
    double strayed = 0;
    for (std::size_t m = 0; m < exact.members(); ++m) strayed += strays(other, exact, m) ? 1 : 0;
    return {strayed / static_cast<double>(exact.members()),
            distance_between(densities(other.tally.canvas), densities(exact.tally.canvas)),
            distance_between(shade_sums(other.tally.canvas), shade_sums(exact.tally.canvas))};
  }

  /// The members that rounding has put on top of others. A chaotic map that loses digits falls onto a lattice or into
  /// short cycles, which may be too fine for the small canvas to show.
  [[nodiscard]] double merged_fraction(const Results& rounded, const Results& exact) const {
    double most = 0;
    for (const PictureAxis& axis : axes_) {
      std::set<double> rounded_ends;
      std::set<double> exact_ends;
      for (std::size_t m = 0; m < exact.members(); ++m) {
        if (rounded.failed(m) || exact.failed(m) || !strays(rounded, exact, m)) continue;
        rounded_ends.insert(rounded.state(axis.state)[m]);
        exact_ends.insert(static_cast<float>(exact.state(axis.state)[m]));
      }
      most = std::max(most, static_cast<double>(exact_ends.size()) - static_cast<double>(rounded_ends.size()));
    }
    return most / static_cast<double>(exact.members());
  }

  const Model& model_;
  const Plan& trial_;
  Design nudged_;
  std::vector<PictureAxis> axes_;
  Backend& backend_;
  Monitor monitor_;
};

} // namespace

bool single_draws_alike(const Model& model, const Plan& trial, const SolverSettings& single,
                        std::array<unsigned, 2> pixels, std::uint64_t members, Backend& backend,
                        const Monitor& monitor) {
  if (!single_resolves_pixels(trial.design.plotting->ranges, pixels)) return false;
  const RoundingTrial rounding(model, trial, pixels, backend.for_few_members(), monitor.silent());
  // Chaos would hide even a gross error at the end, but not on the way there.
  return std::ranges::all_of(std::array{1.0 / 64, 1.0 / 16, 1.0 / 4, 1.0}, [&](double fraction) {
    return rounding.agrees(single, fraction, members >= fewest_for_density);
  });
}

} // namespace shoal
