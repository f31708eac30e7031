// A run's outputs against its inputs.
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/scheduling/summary.hpp>
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/plot/scale.hpp>
#include <shoal/host/studies/run/run_plot.hpp>
#include <shoal/host/studies/run/subsampler.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

/// A grid or a list with more than one value.
struct Swept {
  std::size_t factor;
  unsigned input;
  bool log;
};

std::vector<double> showable(std::vector<double> values, bool log) {
  std::erase_if(values, [&](double value) { return !(std::abs(value) < 1e300) || (log && value <= 0); });
  return values;
}

/// Fits the scale to the values, unless a few lie so far out that the rest would be squeezed. Its label then says so.
void fit_bulk(plot::Scale& scale, const std::vector<double>& all) {
  std::vector<double> values = showable(all, scale.log);
  plot::fit(scale, values, 0);
  if (values.size() < 400) return;
  const auto cut = std::ssize(values) / 200;
  std::ranges::nth_element(values, values.begin() + cut);
  const double low = values[cut];
  std::ranges::nth_element(values, values.end() - 1 - cut);
  const double high = values.end()[-1 - cut];
  if (scale.fraction(high) - scale.fraction(low) > 0.1 || high == low) return;
  plot::fit(scale, {low, high}, 0);
  scale.label += " (middle 99%)";
}

std::vector<std::size_t> ascending(const std::vector<double>& values) {
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return values[i]; });
  return order;
}

class InputPlot : public RunPlot {
public:
  InputPlot(const RunOptions& run, const Plan& plan, const ChartOptions& options, std::vector<std::string>& notes)
      : plan_(plan), options_(options) {
    const Members& members = run.members;
    std::size_t factor = members.table ? 1 : 0;
    auto input = static_cast<unsigned>(members.table ? members.table->names.size() : 0);
    for (const Vary& vary : members.vary) {
      const auto* grid = std::get_if<Grid>(&vary.values);
      if (!vary.is_sampled() && plan.design.shape[factor++] > 1)
        swept_.push_back({factor - 1, input, grid && grid->logarithmic && grid->first > 0});
      ++input;
    }
    scattered_ = members.samples.value_or(1) > 1 || (members.table && members.table->rows > 1);
    if (swept_.size() > (scattered_ ? 1 : 2))
      throw InputError(fmt::format("{} shows one or two grids or lists, or one together with samples; fix the others "
                                   "with {}, or add {} for a fan over time",
                                   option_name("--plot"), option_name("--set"), option_name("--save-every")));
    if (swept_.size() == 2 && count(swept_[0]) <= few_members && count(swept_[0]) < count(swept_[1]))
      std::swap(swept_[0], swept_[1]);
    make_subsampler(members, notes);
  }

  Sink& sink() override { return *subsampler_; }

  std::vector<plot::Panel> panels(const Monitor&) override {
    std::vector<plot::Panel> all;
    for (std::size_t i = 0; i < names_.size(); ++i) {
      plot::Panel& panel = all.emplace_back(plot::Panel{{}, {names_[i], 0, 1, options_.log[1]}});
      const std::size_t column = swept_.size() + i;
      if (swept_.empty()) histogram(panel, column);
      else if (swept_.size() == 2 && count(swept_[1]) > few_members) heat_map(panel, column);
      else curves(panel, column);
    }
    return all;
  }

private:
  [[nodiscard]] std::uint64_t count(const Swept& swept) const { return plan_.design.shape[swept.factor]; }

  void make_subsampler(const Members& members, std::vector<std::string>& notes) {
    const std::vector<std::uint64_t>& shape = plan_.design.shape;
    const bool both = members.table && members.samples;
    for (std::size_t factor = 0; factor < shape.size(); ++factor) {
      std::uint64_t most = swept_.empty() ? (both ? 1024 : 1 << 20) : both ? 64 : 4096;
      if (std::ranges::count(swept_, factor, &Swept::factor) > 0)
        most = scattered_ ? 256 : swept_.size() == 2 && count(swept_[1]) > few_members ? 1200 : 20000;
      meshes_.push_back(members.samples && factor + 1 == shape.size() ? Subsampler::Mesh::first(shape[factor], most)
                                                                      : Subsampler::Mesh::spread(shape[factor], most));
    }
    if (stride_of(0) * meshes_[0].kept < plan_.members() && scattered_)
      notes.push_back("the plot shows " + counted(stride_of(0) * meshes_[0].kept, "member") +
                      " from across the ensemble");

    std::vector<std::string> outputs = plan_.state_names;
    outputs.insert(outputs.end(), plan_.measure_names.begin(), plan_.measure_names.end());
    std::vector<unsigned> columns;
    for (const Swept& swept : swept_) columns.push_back(swept.input);
    for (const std::size_t i : choose_outputs(
             outputs, plan_.measure_names.empty() ? plan_.state_names : plan_.measure_names, options_, notes)) {
      columns.push_back(plan_.columns().state(i));
      names_.push_back(i < plan_.state_names.size() ? "final " + outputs[i] : outputs[i]);
    }
    subsampler_.emplace(meshes_, std::move(columns));
  }

  /// Between the subsampler's rows for successive positions of a factor.
  [[nodiscard]] std::size_t stride_of(std::size_t factor) const {
    std::size_t stride = 1;
    while (++factor < meshes_.size()) stride *= meshes_[factor].kept;
    return stride;
  }

  [[nodiscard]] std::vector<double> places(std::size_t k) const {
    return subsampler_->column(k, 0, meshes_[swept_[k].factor].kept, stride_of(swept_[k].factor));
  }

  [[nodiscard]] plot::Scale scale(std::size_t k, double margin) const {
    plot::Scale made{plan_.input_names[swept_[k].input], 0, 1, swept_[k].log || options_.log.at(k)};
    const std::vector<double> values = places(k);
    plot::fit(made, values, margin);
    made.whole =
        values.size() > 2 && std::ranges::all_of(values, [](double value) { return value == std::round(value); });
    return made;
  }

  void curves(plot::Panel& panel, std::size_t column) const {
    const std::vector<double> xs = places(0);
    const std::size_t stride = stride_of(swept_[0].factor);
    const std::vector<std::size_t> order = ascending(xs);
    panel.x = scale(0, xs.size() <= 30 ? 0.03 : 0);
    if (scattered_) {
      std::vector<std::vector<double>> groups(xs.size());
      for (std::size_t row = 0; row < subsampler_->rows(); ++row)
        groups[row / stride % xs.size()].push_back(subsampler_->at(row, column));
      std::vector<double> sorted;
      std::vector<std::array<double, 5>> quantiles;
      for (const std::size_t i : order) {
        sorted.push_back(xs[i]);
        quantiles.push_back(quantiles_of(std::move(groups[i])));
      }
      add_fan(panel, sorted, quantiles);
    }
    const std::vector<double> family = scattered_           ? std::vector<double>{}
                                       : swept_.size() == 2 ? places(1)
                                                            : std::vector<double>{0};
    for (std::size_t k = 0; k < family.size(); ++k) {
      plot::Series line{.hue = static_cast<plot::Hue>(k), .weight = 1.1};
      if (family.size() > 1) line.label = fmt::format("{} = {:.6g}", plan_.input_names[swept_[1].input], family[k]);
      for (const std::size_t i : order)
        line.points.push_back({xs[i], subsampler_->at(i * stride + k * stride_of(swept_.back().factor), column)});
      // A value between two undefined ones has no line.
      plot::Series dots{.kind = plot::Series::Kind::marks, .hue = line.hue, .weight = xs.size() <= 30 ? 0.5 : 0.2};
      const auto missing = [&](std::size_t i) { return i >= xs.size() || std::isnan(line.points[i][1]); };
      for (std::size_t i = 0; i < xs.size(); ++i)
        if (xs.size() <= 30 || (missing(i - 1) && missing(i + 1))) dots.points.push_back(line.points[i]);
      panel.series.insert(panel.series.end(), {std::move(line), std::move(dots)});
    }
    panel.fit(1);
    if (showable(subsampler_->column(column, 0, subsampler_->rows()), panel.y.log).empty())
      panel.y.label += ": nothing to show";
  }

  /// For each of `pixels` along the scale, the position with the nearest value.
  [[nodiscard]] std::vector<std::size_t> nearest(std::size_t k, const plot::Scale& along, unsigned pixels) const {
    const std::vector<double> values = places(k);
    const std::vector<std::size_t> order = ascending(values);
    std::vector<std::size_t> rows;
    for (std::size_t i = 0; rows.size() < pixels;) {
      const double fraction = (static_cast<double>(rows.size()) + 0.5) / pixels;
      while (i + 1 < order.size() &&
             !(along.fraction(values[order[i]]) + along.fraction(values[order[i + 1]]) > 2 * fraction))
        ++i;
      rows.push_back(order[i] * stride_of(swept_[k].factor));
    }
    return rows;
  }

  void heat_map(plot::Panel& panel, std::size_t column) const {
    const plot::Theme& theme = plot::Theme::of(options_.style);
    panel.bar = {{panel.y.label, 0, 1, options_.log[2]}, {theme.values.begin(), theme.values.end()}};
    fit_bulk(panel.bar->scale, subsampler_->column(column, 0, subsampler_->rows()));
    const auto half_cell = [&](std::size_t k) {
      return count(swept_[k]) > 200 ? 0 : 0.5 / static_cast<double>(count(swept_[k]) - 1);
    };
    panel.x = scale(0, half_cell(0));
    panel.y = scale(1, half_cell(1));
    plot::Image& image = panel.image.emplace(plot::Image{options_.style.width, options_.style.height, {}});
    const std::vector<std::size_t> across = nearest(0, panel.x, image.width);
    const std::vector<std::size_t> up = nearest(1, panel.y, image.height);
    bool gaps = false;
    for (auto row = up.rbegin(); row != up.rend(); ++row)
      for (const std::size_t offset : across) {
        const double fraction = panel.bar->scale.fraction(subsampler_->at(*row + offset, column));
        gaps = gaps || std::isnan(fraction);
        image.pixels.push_back(std::isnan(fraction) ? theme.rule : plot::along(theme.values, fraction));
      }
    if (gaps)
      panel.series.push_back({.kind = plot::Series::Kind::boxes,
                              .label = options_.log[2] ? "undefined, failed or negative" : "undefined or failed",
                              .colour = theme.rule});
  }

  void histogram(plot::Panel& panel, std::size_t column) const {
    const std::vector<double> values = showable(subsampler_->column(column, 0, subsampler_->rows()), options_.log[0]);
    panel.x = {panel.y.label, 0, 1, options_.log[0]};
    fit_bulk(panel.x, values);
    if (values.size() < subsampler_->rows())
      panel.x.label += fmt::format(" ({} not shown)", counted(subsampler_->rows() - values.size(), "member"));
    auto bins = static_cast<std::size_t>(std::clamp(2 * std::cbrt(static_cast<double>(values.size())), 5.0, 100.0));
    // Whole numbers get bins that each hold equally many of them.
    if (!panel.x.log && panel.x.upper - panel.x.lower < 1e9 &&
        std::ranges::all_of(values, [](double value) { return value == std::round(value); })) {
      const double lowest = std::ceil(panel.x.lower);
      const double each = std::ceil((panel.x.upper - lowest + 1) / static_cast<double>(bins));
      bins = static_cast<std::size_t>((panel.x.upper - lowest) / each) + 1;
      panel.x.upper = (panel.x.lower = lowest - 0.5) + each * static_cast<double>(bins);
    }
    std::vector<double> counts(bins);
    for (const double value : values)
      if (const double fraction = panel.x.fraction(value); fraction >= 0 && fraction <= 1)
        ++counts[std::min(bins - 1, static_cast<std::size_t>(fraction * static_cast<double>(bins)))];
    plot::Series bars{.kind = plot::Series::Kind::boxes};
    const auto edge = [&](std::size_t i, double inset) {
      return panel.x.at((static_cast<double>(i) + inset) / static_cast<double>(bins));
    };
    for (std::size_t i = 0; i < bins; ++i)
      bars.points.insert(bars.points.end(), {{edge(i, 0.05), 0}, {edge(i, 0.95), counts[i]}});
    panel.series.push_back(std::move(bars));
    panel.fit(0, 0.02);
    panel.y = {"members", panel.y.log ? 0.5 : 0, std::max(std::ranges::max(counts), 1.0) * (panel.y.log ? 1.5 : 1.05),
               panel.y.log};
  }

  const Plan& plan_;
  ChartOptions options_;
  std::vector<Swept> swept_;
  bool scattered_ = false; ///< There are samples, or a table's rows.
  std::vector<Subsampler::Mesh> meshes_;
  std::vector<std::string> names_;
  std::optional<Subsampler> subsampler_;
};

} // namespace

std::unique_ptr<RunPlot> plot_over_inputs(const RunOptions& run, const Plan& plan, const ChartOptions& options,
                                          std::vector<std::string>& notes) {
  return std::make_unique<InputPlot>(run, plan, options, notes);
}

} // namespace shoal
