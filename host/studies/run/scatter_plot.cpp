// Two outputs of a run against each other, a dot for each member.
#include <shoal/host/base/text.hpp>
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/studies/run/run_plot.hpp>
#include <shoal/host/studies/run/subsampler.hpp>

namespace shoal {
namespace {

class ScatterPlot : public RunPlot {
public:
  ScatterPlot(const Plan& plan, const ChartOptions& options, std::vector<std::string>& notes)
      : plan_(plan), options_(options) {
    std::vector<std::string> names = plan.input_names;
    names.push_back(plan.time_name());
    names.insert(names.end(), plan.state_names.begin(), plan.state_names.end());
    names.insert(names.end(), plan.measure_names.begin(), plan.measure_names.end());
    std::vector<unsigned> columns;
    for (const std::size_t i : choose_outputs(names, {}, options, notes, "--axes")) {
      columns.push_back(static_cast<unsigned>(i));
      labels_.push_back(std::ranges::count(plan.state_names, names[i]) > 0 ? "final " + names[i] : names[i]);
    }
    if (plan.input_names.size() == 1 && std::ranges::count(columns, 0U) == 0) columns.push_back(0);
    coloured_ = columns.size() == 3;
    const Subsampler::Mesh mesh = Subsampler::Mesh::spread(plan.members(), 200'003);
    if (mesh.kept < plan.members())
      notes.push_back("the plot shows " + counted(mesh.kept, "member") + " from across the ensemble");
    subsampler_.emplace(std::vector{mesh}, std::move(columns));
  }

  Sink& sink() override { return *subsampler_; }

  std::vector<plot::Panel> panels(const Monitor&) override {
    constexpr int shades = 32;
    const std::size_t rows = subsampler_->rows();
    const plot::Ramp ramp = plot::Theme::of(options_.style).values;
    plot::Panel panel{{labels_[0], 0, 1, options_.log[0]}, {labels_[1], 0, 1, options_.log[1]}};
    if (coloured_) {
      panel.bar = {{plan_.input_names[0], 0, 1, options_.log[2] || plan_.design.inputs[0].source == "log_grid"},
                   {ramp.begin(), ramp.end()}};
      plot::fit(panel.bar->scale, subsampler_->column(2, 0, rows), 0);
    }
    for (int k = 0; k < (coloured_ ? shades : 1); ++k) {
      panel.series.push_back({.kind = rows > 2000 ? plot::Series::Kind::cloud : plot::Series::Kind::marks,
                              .weight = rows > 2000  ? 1
                                        : rows > 100 ? 0.35
                                                     : 0.6,
                              .opacity = rows > 20000 ? 0.5 : 1});
      if (coloured_) panel.series.back().colour = plot::along(ramp, (k + 0.5) / shades);
    }
    for (std::size_t row = 0; row < rows; ++row) {
      const double fraction = coloured_ ? panel.bar->scale.fraction(subsampler_->at(row, 2)) : 0;
      panel.series[static_cast<std::size_t>(std::fmin(std::fmax(fraction * shades, 0), shades - 1))].points.push_back(
          {subsampler_->at(row, 0), subsampler_->at(row, 1)});
    }
    panel.fit(0);
    panel.fit(1);
    return {std::move(panel)};
  }

private:
  const Plan& plan_;
  ChartOptions options_;
  std::vector<std::string> labels_;
  bool coloured_ = false;
  std::optional<Subsampler> subsampler_;
};

} // namespace

std::unique_ptr<RunPlot> plot_scattered(const Plan& plan, const ChartOptions& options,
                                        std::vector<std::string>& notes) {
  return std::make_unique<ScatterPlot>(plan, options, notes);
}

} // namespace shoal
