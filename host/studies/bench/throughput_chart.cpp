// The figure of `shoal bench`.
#include <shoal/host/studies/bench/bench.hpp>

#include <fmt/format.h>

namespace shoal {

plot::Figure throughput_chart(const Model& model, const std::vector<Throughput>& all, const ChartOptions& options) {
  plot::Panel panel{{.label = "members", .log = true}, {.label = "members a second (dashed: end to end)", .log = true}};
  for (std::size_t i = 0; i < all.size(); ++i) {
    const Throughput& one = all[i];
    plot::Series kernel{.hue = static_cast<plot::Hue>(i % plot::text_hue),
                        .label = fmt::format("{}, {}, {}", one.device.substr(0, one.device.find(' ')),
                                             one.settings.method->name, one.precision())};
    plot::Series total{.hue = kernel.hue, .weight = 0.7, .dashed = true};
    for (const Throughput::Size& size : one.sizes) {
      const auto members = static_cast<double>(size.members);
      kernel.points.push_back({members, members / size.kernel_seconds});
      total.points.push_back({members, members / size.total_seconds});
    }
    const plot::Series marks{
        .kind = plot::Series::Kind::marks, .points = kernel.points, .hue = kernel.hue, .weight = 0.5};
    panel.series.insert(panel.series.end(), {total, kernel, marks});
  }
  panel.fit(0);
  panel.fit(1);
  return chart(model, options, {std::move(panel)});
}

} // namespace shoal
