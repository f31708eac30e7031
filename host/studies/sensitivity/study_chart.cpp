// The figures of sensitivity studies.
#include <shoal/host/studies/sensitivity/study.hpp>

#include <algorithm>

namespace shoal {
namespace {

constexpr std::size_t most_bars = 16;

/// A statistic to draw, and where its interval is among the figures if it has one.
struct Drawn {
  std::size_t value;
  std::optional<std::size_t> interval;
  std::string name;
};

std::vector<Drawn> drawn_for(const Study& study) {
  if (study.analysis == Analysis::sobol) return {{0, 1, "first order (S1)"}, {2, 3, "total (ST)"}};
  if (study.analysis == Analysis::morris) return {{1, 2, "mean absolute effect (μ*)"}};
  return {{study.ranking, {}, study.analysis == Analysis::prcc ? "PRCC" : "elasticity"}};
}

std::string of_output(const std::string& what, const Finding& finding) {
  const bool defined = std::ranges::any_of(
      finding.figures, [](const std::vector<double>& figures) { return std::isfinite(figures[1]); });
  return what + " of " + finding.name + (defined ? "" : ": undefined");
}

plot::Panel bar_panel(const Study& study, const Finding& finding) {
  const std::vector<Drawn> all = drawn_for(study);
  std::vector<std::size_t> order = study.ranked(finding);
  order.resize(std::min(order.size(), most_bars));
  std::ranges::reverse(order);
  plot::Panel panel{{of_output(all.size() > 1 ? "share of the variance" : all[0].name, finding)},
                    {"", -0.6, static_cast<double>(order.size()) - 0.4}};
  panel.y.names.emplace();
  for (const std::size_t factor : order) panel.y.names->push_back(study.factors[factor]);

  plot::Series whiskers{.hue = plot::text_hue, .label = "95% interval", .weight = 0.7};
  const double thickness = (all.size() > 1 ? 0.36 : 0.6) * std::min(1.0, 0.3 + 0.2 * static_cast<double>(order.size()));
  for (std::size_t k = 0; k < all.size(); ++k) {
    plot::Series bars{.kind = plot::Series::Kind::boxes,
                      .hue = k == 0 ? plot::blue : plot::orange,
                      .label = all.size() > 1 ? all[k].name : ""};
    for (std::size_t row = 0; row < order.size(); ++row) {
      const std::vector<double>& figures = finding.figures[order[row]];
      const double value = figures[all[k].value];
      const double y =
          static_cast<double>(row) + thickness * (static_cast<double>(all.size() - 1) / 2 - static_cast<double>(k));
      if (std::isfinite(value))
        bars.points.insert(bars.points.end(), {{0, y - 0.47 * thickness}, {value, y + 0.47 * thickness}});
      if (!all[k].interval) continue;
      const double low = value - figures[*all[k].interval];
      const double high = value + figures[*all[k].interval];
      const double cap = thickness / 5;
      whiskers.points.insert(
          whiskers.points.end(),
          {{low, y - cap}, {low, y + cap}, {low, y}, {high, y}, {high, y - cap}, {high, y + cap}, {NAN, NAN}});
    }
    panel.series.push_back(std::move(bars));
  }
  if (!whiskers.points.empty()) panel.series.push_back(std::move(whiskers));
  panel.series.push_back({.points = {{0, panel.y.lower}, {0, panel.y.upper}}, .hue = plot::text_hue, .weight = 0.4});
  panel.fit(0);
  if (study.analysis == Analysis::prcc) plot::fit(panel.x, {-1, 1}, 0.02);
  if (study.analysis == Analysis::sobol)
    plot::fit(panel.x, {std::isnan(finding.figures[0][0]) ? 0 : panel.x.lower, std::max(panel.x.upper, 1.0)}, 0);
  return panel;
}

plot::Panel morris_panel(const Study& study, const Finding& finding) {
  plot::Panel panel{{of_output("mean absolute effect (μ*)", finding)}, {"spread of the effects (σ)"}};
  std::vector<double> across = {0};
  std::vector<double> up = {0};
  for (const std::size_t factor : study.ranked(finding)) {
    const std::vector<double>& figures = finding.figures[factor];
    const plot::Xy at{figures[1], figures[3]};
    panel.series.push_back({.points = {{at[0] - figures[2], at[1]}, {at[0] + figures[2], at[1]}}, .weight = 0.6});
    panel.series.push_back({.kind = plot::Series::Kind::marks,
                            .points = {at},
                            .weight = 0.75,
                            .note = across.size() <= most_bars ? study.factors[factor] : ""});
    across.push_back(at[0] + figures[2]);
    up.insert(up.end(), {at[1], at[0] / 4});
  }
  plot::fit(panel.x, across, 0.1);
  plot::fit(panel.y, up, 0.1);
  const double reach = std::min(panel.x.upper, panel.y.upper);
  panel.series.insert(panel.series.begin(), {.points = {{0, 0}, {reach, reach}},
                                             .hue = plot::grey,
                                             .label = "σ = μ*; nearer this line, less linear",
                                             .weight = 0.6,
                                             .dashed = true});
  return panel;
}

plot::Panel panel_over_time(const Study& study, const std::string& state, const std::vector<std::size_t>& factors) {
  // Elasticities have a pole wherever a state crosses zero.
  const Drawn drawn = study.analysis == Analysis::local ? Drawn{0, {}, "derivative"} : drawn_for(study).back();
  plot::Panel panel{{study.plan->time_name()},
                    {(study.analysis == Analysis::sobol    ? "ST"
                      : study.analysis == Analysis::morris ? "μ*"
                                                           : drawn.name) +
                     " of " + state}};
  for (std::size_t k = 0; k < factors.size(); ++k) {
    plot::Series line{.hue = static_cast<plot::Hue>(k), .label = study.factors[factors[k]]};
    plot::Series band{.kind = plot::Series::Kind::band, .hue = line.hue, .opacity = 0.25};
    for (const Finding& finding : study.findings) {
      if (!finding.time || finding.name != state) continue;
      const std::vector<double>& figures = finding.figures[factors[k]];
      const double value = figures[drawn.value];
      line.points.push_back({*finding.time, value});
      if (drawn.interval)
        band.points.insert(band.points.end(), {{*finding.time, value - figures[*drawn.interval]},
                                               {*finding.time, value + figures[*drawn.interval]}});
    }
    panel.series.insert(panel.series.end(), {std::move(band), std::move(line)});
  }
  panel.fit(0, 0);
  panel.fit(1);
  if (study.analysis == Analysis::sobol) plot::fit(panel.y, {0, 1}, 0.05);
  return panel;
}

} // namespace

plot::Figure study_chart(const Model& model, Study& study, const ChartOptions& options) {
  const Plan& plan = *study.plan;
  const bool timed = plan.columns().saves > 1;
  std::vector<std::string> names = plan.measure_names;
  if (plan.columns().saves > 0 || study.analysis == Analysis::local)
    names.insert(names.end(), plan.state_names.begin(), plan.state_names.end());

  std::vector<plot::Panel> panels;
  std::size_t shown = most_bars;
  for (const std::size_t i : choose_outputs(
           names, timed || plan.measure_names.empty() ? plan.state_names : plan.measure_names, options, study.notes)) {
    const Finding& finding = *std::ranges::find(study.findings, names[i], &Finding::name);
    const bool scatter = study.analysis == Analysis::morris &&
                         std::ranges::all_of(finding.figures, [](const std::vector<double>& figures) {
                           return std::isfinite(figures[3]);
                         });
    const bool over_time = timed && (finding.is_state || i < plan.columns().traced);
    if (over_time) shown = 8;
    panels.push_back(over_time ? panel_over_time(study, names[i], study.leading_factors(8))
                     : scatter ? morris_panel(study, finding)
                               : bar_panel(study, finding));
  }
  if (study.factors.size() > shown)
    study.notes.push_back("the plot names the " + std::to_string(shown) + " most influential inputs");
  return chart(model, options, std::move(panels));
}

} // namespace shoal
