// What orbits settle on along a parameter, from an ensemble run.
#include <shoal/host/analysis/bifurcation.hpp>

#include <shoal/host/ensemble/results.hpp>
#include <shoal/kernels/math/random.hpp>

#include <algorithm>

namespace shoal {
namespace {

constexpr std::size_t long_run_starts = 6;
constexpr int orbit_points = 128;

/// The initial values, and other starts near them and across the box, for attractors that coexist.
std::shared_ptr<MemberTable> spread_starts(const Model& model, const Box& box) {
  const Point first = starting_point(model, box);
  std::vector<Point> starts(long_run_starts);
  for (std::size_t k = 0; k < long_run_starts; ++k)
    for (std::size_t i = 0; i < box.size(); ++i) {
      const double anywhere = box[i].lower + box[i].width() * kernel::unit_interval(kernel::random_bits(k, i));
      starts[k].push_back(
          std::lerp(first[i], anywhere, std::array{0.0, 0.01, 0.1, 1.0}.at(std::min<std::size_t>(k, 3))));
    }
  return table_of(model.state_names(), starts);
}

} // namespace

std::vector<LongRun> find_long_run(Model model, RunOptions options, const Box& box, std::size_t state, Backend& backend,
                                   const Monitor& monitor) {
  model.events.clear();
  model.measures.clear();
  options.members.table = spread_starts(model, box);
  if (!options.time) {
    const SolverSettings usual = settle(model, options);
    options.time = {0, model.is_map ? 4000 : 40 * usual.span()};
    if (!model.is_map && !options.dt && options.method.empty() && model.method.empty()) options.method = "tsit5";
  }
  const auto [start, end] = *options.time;
  if (model.is_map) {
    for (int k = 0; k < orbit_points && end - k > (start + end) / 2; ++k) options.save_at.push_back(end - k);
    if (options.save_at.empty()) options.save_at.push_back(end);
  } else {
    options.after = options.after.value_or((start + end) / 2);
    for (const char* kind : {"min", "max", "period", "decay_time"})
      model.add_measure(kind, model.graph.leaf(Op::state, state));
  }
  const Results results = collect(Plan(model, options), backend, monitor);

  std::vector<LongRun> all(results.members() / long_run_starts);
  for (std::size_t m = 0; m < results.members(); ++m) {
    LongRun& one = all[m % all.size()];
    one.parameter = results.input(box.size())[m];
    if (results.failed(m)) continue;
    for (unsigned save = 0; save < results.columns().saves; ++save) one.values.push_back(results.saved(save, state)[m]);
    if (model.is_map) {
      one.moving =
          one.moving || std::abs(results.saved(0, state)[m] - results.saved(1 % results.columns().saves, state)[m]) >
                            1e-3 * box[state].width();
      continue;
    }
    const Range swing{results.measure(0)[m], results.measure(1)[m]};
    const bool fades = results.measure(3)[m] < 10 * std::abs(end - *options.after);
    if (std::isnan(results.measure(2)[m]) || fades || swing.width() < 1e-4 * box[state].width()) continue;
    one.values.insert(one.values.end(), {swing.lower, swing.upper});
    one.moving = true;
  }
  for (LongRun& one : all) {
    std::ranges::sort(one.values);
    one.values.erase(std::unique(one.values.begin(), one.values.end(),
                                 [&](double a, double b) { return b - a < 1e-5 * box[state].width(); }),
                     one.values.end());
  }
  return all;
}

} // namespace shoal
