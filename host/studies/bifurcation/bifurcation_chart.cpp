// The bifurcation diagram.
#include <shoal/host/studies/bifurcation/bifurcation.hpp>

#include <fmt/format.h>

namespace shoal {

plot::Figure bifurcation_chart(const Model& model, const Branches& found, std::size_t state,
                               const std::vector<LongRun>& long_run, const ChartOptions& options) {
  using Kind = plot::Series::Kind;
  plot::Panel panel{{model.parameters[found.parameter].name}, {model.states[state].name}};
  panel.x.log = options.log[0];
  panel.y.log = options.log[1];

  plot::Series lasting{.kind = Kind::cloud,
                       .hue = plot::vermilion,
                       .label = model.is_map ? "long-run orbit" : "extremes of lasting motion"};
  for (const LongRun& one : long_run)
    for (const double value : one.values)
      if (one.moving) lasting.points.push_back({one.parameter, value});
  lasting.weight = lasting.points.size() > 5000 ? 0.6 : 1.3;
  lasting.opacity = lasting.points.size() > 5000 ? 0.75 : 1;
  if (!lasting.points.empty()) panel.series.push_back(std::move(lasting));

  for (const std::string stability : {"unstable", "undetermined", "stable"}) {
    plot::Series series{.hue = stability == "stable"     ? plot::blue
                               : stability == "unstable" ? plot::text_hue
                                                         : plot::grey,
                        .label = stability == "undetermined" ? "neutral eigenvalues" : stability,
                        .weight = stability == "unstable" ? 0.8 : 1.4,
                        .dashed = stability == "unstable"};
    for (const std::vector<BranchPoint>& branch : found.branches) {
      bool joined = false;
      for (std::size_t i = 1; i < branch.size(); ++i) {
        // A special point belongs to the stretches on both its sides.
        const bool belongs = branch[branch[i].stability == "undetermined" ? i - 1 : i].stability == stability;
        if (belongs && !joined)
          series.points.insert(series.points.end(),
                               {{NAN, NAN}, {branch[i - 1].parameter, branch[i - 1].point[state]}});
        if ((joined = belongs)) series.points.push_back({branch[i].parameter, branch[i].point[state]});
      }
    }
    if (series.points.size() > (stability == "undetermined" ? 8 : 0)) panel.series.push_back(std::move(series));
  }
  for (const SpecialPoint& point : found.points) {
    const std::string name = point.type == "hopf"             ? "Hopf"
                             : point.type == "neimark-sacker" ? "Neimark-Sacker"
                             : point.type == "branch"         ? "branch point"
                                                              : point.type;
    const double value = std::abs(point.parameter) < 1e-9 * found.range.width() ? 0 : point.parameter;
    panel.series.push_back({.kind = Kind::marks,
                            .points = {{point.parameter, point.point[state]}},
                            .hue = plot::text_hue,
                            .weight = 0.75,
                            .fill = plot::Fill::hollow,
                            .note = fmt::format("{} at {:.5g}", name, value)});
  }
  panel.fit(1, 0.06);
  plot::fit(panel.x, {found.range.lower, found.range.upper}, 0);
  if (panel.x.log && found.range.lower <= 0) panel.fit(0, 0);
  return chart(model, options, {std::move(panel)});
}

} // namespace shoal
