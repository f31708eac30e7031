// What the figures of all studies share.
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/studies/charts.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

namespace shoal {

std::string title_of(const Model& model) {
  return model.name == "-e" ? "" : std::filesystem::path(model.name).stem().string();
}

ChartOptions chart_options(const options::Figure& figure, const options::Names& show, options::LogScales log) {
  return {{figure.size.width, figure.size.height, figure.theme == options::Theme::dark, figure.title},
          show,
          {log.x, log.y, log.z}};
}

plot::Figure chart(const Model& model, const ChartOptions& options, std::vector<plot::Panel> panels) {
  const bool square = panels.size() > 3 || (panels.size() > 1 && options.style.width > 1.6 * options.style.height);
  const auto columns = static_cast<unsigned>(!square ? 1 : panels.size() == 3 ? 3 : 2);
  return {options.style, title_of(model), std::move(panels), columns};
}

plot::Series take_jumps(plot::Series& line) {
  plot::Panel extent{{}, {}, {line}};
  extent.fit(0, 0);
  extent.fit(1, 0);
  const std::vector<plot::Xy> points = std::exchange(line.points, {});
  const auto length = [&](std::size_t i) {
    return i == 0 || i >= points.size()
               ? 0
               : std::hypot(extent.x.fraction(points[i][0]) - extent.x.fraction(points[i - 1][0]),
                            extent.y.fraction(points[i][1]) - extent.y.fraction(points[i - 1][1]));
  };
  plot::Series jumps{
      .hue = line.hue, .weight = 0.55 * line.weight, .dashed = true, .directed = line.directed, .colour = line.colour};
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (length(i) > 0.01 && length(i) > 6 * std::max(length(i - 1), length(i + 1))) {
      line.points.push_back({NAN, NAN});
      jumps.points.insert(jumps.points.end(), {points[i - 1], points[i], {NAN, NAN}});
    }
    line.points.push_back(points[i]);
  }
  if (!jumps.points.empty() && line.directed) jumps.label = "jump";
  return jumps;
}

void apply_limits(plot::Figure& figure, const std::vector<options::Range>& limits) {
  for (const auto& [name, lower, upper] : limits) {
    const std::string origin = option_name("--limit") + " " + quote(name);
    if (!(lower < upper))
      throw InputError(fmt::format("{}: {}:{} is empty; put the lower end first", origin, lower, upper));
    std::vector<std::pair<plot::Panel*, int>> named;
    std::vector<std::pair<plot::Panel*, int>> lettered;
    for (plot::Panel& panel : figure.panels)
      for (const int axis : {0, 1}) {
        const plot::Scale& scale = axis == 0 ? panel.x : panel.y;
        const bool overlaid =
            axis == 1 && scale.label.empty() && std::ranges::count(panel.series, name, &plot::Series::label) > 0;
        if (scale.names) continue;
        if (scale.label == name || scale.label == "final " + name || overlaid) named.emplace_back(&panel, axis);
        if (name == (axis == 0 ? "x" : "y")) lettered.emplace_back(&panel, axis);
      }
    if (named.empty() && lettered.empty())
      throw InputError(origin + ": no axis has this label; write x or y for the axes themselves");
    for (const auto& [panel, axis] : named.empty() ? lettered : named) {
      if ((axis == 0 ? panel->x : panel->y).log && lower <= 0)
        throw InputError(origin + ": a logarithmic axis must stay above 0");
      plot::set_limits(*panel, axis, lower, upper, plot::Theme::of(figure.style).paper);
    }
  }
}

std::vector<std::size_t> choose_outputs(const std::vector<std::string>& names, const std::vector<std::string>& usual,
                                        const ChartOptions& options, std::vector<std::string>& notes,
                                        std::string_view option) {
  constexpr std::size_t most = 6;
  std::vector<std::string> wanted = options.show.empty() ? usual : options.show;
  if (options.show.size() > most)
    throw InputError(fmt::format("{} takes at most {} names", option_name("--show"), most));
  if (wanted.size() > most)
    notes.push_back(fmt::format("the plot shows the first {} of {} outputs; {} chooses others", most, wanted.size(),
                                option_name("--show")));
  wanted.resize(std::min(wanted.size(), most));
  std::vector<std::size_t> places;
  for (const std::string& name : wanted) {
    places.push_back(std::ranges::find(names, name) - names.begin());
    if (places.back() == names.size())
      throw InputError(fmt::format("{}: this plot has no output {}; it has {}", option_name(option), quote(name),
                                   list_names(names)));
  }
  return places;
}

} // namespace shoal
