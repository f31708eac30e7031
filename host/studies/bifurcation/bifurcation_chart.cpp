// The bifurcation diagram.
#include <shoal/host/studies/bifurcation/bifurcation.hpp>

#include <shoal/host/analysis/angles.hpp>

#include <fmt/format.h>

namespace shoal {
namespace {

using Kind = plot::Series::Kind;

/// Adds the segments of a branch that have this stability. A special point belongs to those on both its sides.
template <class Item, class Value>
void add_segments(plot::Series& series, const std::vector<Item>& branch, const std::string& stability,
                  const Value& value_of) {
  bool joined = false;
  for (std::size_t i = 1; i < branch.size(); ++i) {
    const bool belongs = branch[branch[i].stability == "undetermined" ? i - 1 : i].stability == stability;
    if (belongs && !joined)
      series.points.insert(series.points.end(), {{NAN, NAN}, {branch[i - 1].parameter, value_of(branch[i - 1])}});
    if (belongs) series.points.push_back({branch[i].parameter, value_of(branch[i])});
    joined = belongs;
  }
}

void add_long_run(plot::Panel& panel, const BifurcationOutcome& outcome) {
  constexpr int many_points = 5000;
  const bool of_maxima = !outcome.model.is_map() && !outcome.by_section;
  plot::Series lasting{.kind = Kind::cloud,
                       .hue = plot::vermilion,
                       .label = of_maxima            ? "maxima of lasting motion"
                                : outcome.by_section ? "points of the section"
                                                     : "long-run orbit"};
  plot::Series least{.kind = Kind::cloud, .hue = plot::orange, .label = "its minimum"};
  for (const LongRun& one : outcome.long_run) {
    if (!one.moving) continue;
    for (const double value : of_maxima ? one.maxima : one.values) lasting.points.push_back({one.parameter, value});
    if (of_maxima) least.points.push_back({one.parameter, one.values.front()});
  }
  const bool dense = lasting.points.size() > many_points;
  lasting.weight = dense ? 0.6 : 1.3;
  lasting.opacity = dense ? 0.75 : 1;
  for (plot::Series* series : {&lasting, &least})
    if (!series->points.empty()) panel.series.push_back(std::move(*series));
}

void add_cycles(plot::Panel& panel, const BifurcationOutcome& outcome) {
  for (const std::string stability : {"unstable", "stable"}) {
    plot::Series series{.hue = plot::green,
                        .label = stability + " cycle",
                        .weight = stability == "stable" ? 1.1 : 0.7,
                        .dashed = stability != "stable"};
    for (const std::vector<CyclePoint>& family : outcome.found.cycles)
      for (const auto end : {&Range::lower, &Range::upper})
        add_segments(series, family, stability,
                     [&](const CyclePoint& cycle) { return cycle.extent[outcome.state].*end; });
    if (!series.points.empty()) panel.series.push_back(std::move(series));
  }
}

void add_branches(plot::Panel& panel, const BifurcationOutcome& outcome) {
  constexpr int few_neutral_points = 8; // So few are only the special points of a branch.
  for (const std::string stability : {"unstable", "undetermined", "stable"}) {
    plot::Series series{.hue = stability == "stable"     ? plot::blue
                               : stability == "unstable" ? plot::text_hue
                                                         : plot::grey,
                        .label = stability == "undetermined" ? "neutral eigenvalues" : stability,
                        .weight = stability == "unstable" ? 0.8 : 1.4,
                        .dashed = stability == "unstable"};
    for (const std::vector<BranchPoint>& branch : outcome.found.branches)
      add_segments(series, branch, stability, [&](const BranchPoint& point) { return point.point[outcome.state]; });
    if (series.points.size() > (stability == "undetermined" ? few_neutral_points : 0))
      panel.series.push_back(std::move(series));
  }
}

void add_mark(plot::Panel& panel, const Branches& found, const std::string& name, plot::Xy at, plot::Hue hue) {
  constexpr double rounding = 1e-9;
  const double value = std::abs(at[0]) < rounding * found.range.width() ? 0 : at[0];
  panel.series.push_back({.kind = Kind::marks,
                          .points = {at},
                          .hue = hue,
                          .weight = 0.75,
                          .fill = plot::Fill::hollow,
                          .note = name.empty() ? "" : fmt::format("{} at {:.5g}", name, value)});
}

std::string title_case(const std::string& type) {
  if (type == "hopf") return "Hopf";
  if (type == "neimark-sacker") return "Neimark-Sacker";
  return type == "branch" ? "branch point" : type;
}

} // namespace

plot::Figure bifurcation_chart(const BifurcationOutcome& outcome, const ChartOptions& options) {
  constexpr double margin = 0.06;
  constexpr double least_name_gap = 0.02; // Of the parameter's range.
  constexpr int most_named_cycles = 5;
  const Model& model = outcome.model;
  const Branches& found = outcome.found;
  plot::Panel panel{{model.parameters[found.parameter].name}, {model.states[outcome.state].name}};
  panel.x.log = options.log[0];
  panel.y.log = options.log[1];
  // A cycle's extremes say nothing of where it meets a section, and a rotation has none.
  const bool shows_cycles = !outcome.by_section && periods_of(model)[outcome.state] == 0;
  if (shows_cycles) add_cycles(panel, outcome);
  add_long_run(panel, outcome);
  if (outcome.by_section) panel.fit(1, margin);
  add_branches(panel, outcome);
  for (const SpecialPoint& point : found.points) {
    const bool decided = point.criticality.ends_with("critical");
    add_mark(panel, found, (decided ? point.criticality + " " : "") + title_case(point.type),
             {point.parameter, point.point[outcome.state]}, plot::text_hue);
  }
  for (std::size_t k = 0; k < found.cycle_points.size() && shows_cycles; ++k) {
    const CyclePoint& point = found.cycle_points[k];
    const bool close =
        k > 0 && found.fraction(point.parameter) - found.fraction(found.cycle_points[k - 1].parameter) < least_name_gap;
    const std::string name = point.type == "fold" ? "fold of cycles" : title_case(point.type);
    add_mark(panel, found, k >= most_named_cycles || close ? "" : name,
             {point.parameter, point.extent[outcome.state].upper}, plot::green);
  }
  if (!outcome.by_section) panel.fit(1, margin);
  plot::fit(panel.x, {found.range.lower, found.range.upper}, 0);
  if (panel.x.log && found.range.lower <= 0) panel.fit(0, 0);
  return chart(model, options, {std::move(panel)});
}

} // namespace shoal
