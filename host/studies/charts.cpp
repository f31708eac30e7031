// What the figures of all studies share.
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/studies/charts.hpp>

#include <fmt/format.h>

#include <algorithm>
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

std::vector<std::size_t> choose_outputs(const std::vector<std::string>& names, const std::vector<std::string>& usual,
                                        const ChartOptions& options, std::vector<std::string>& notes) {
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
      throw InputError(fmt::format("{}: this plot has no output {}; it has {}", option_name("--show"), quote(name),
                                   list_names(names)));
  }
  return places;
}

} // namespace shoal
