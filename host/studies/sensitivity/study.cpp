// Sorts a study's inputs into factors, and keeps track of the runs that go wrong.
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/checking/precision.hpp>
#include <shoal/host/model/lowering.hpp>
#include <shoal/host/studies/sensitivity/sampled.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

/// Looks at a chunk's inputs only if its tally shows trouble. Counts and extremes do not depend on the chunks.
class TroubleFinder : public Sink {
public:
  TroubleFinder(const Plan& plan, const std::vector<Distribution>& distributions)
      : names_(plan.input_names), totals_(fresh()) {
    for (const Distribution& distribution : distributions)
      for (int decile = 1; decile < 10; ++decile) edges_.push_back(quantile_of(distribution, decile / 10.0));
  }

  [[nodiscard]] std::string digest(Chunk& chunk) const override {
    const std::vector<double>& counts = chunk.counts();
    if (std::reduce(counts.begin() + kernel::CountPass::first_status + kernel::diverged, counts.end()) == 0) return {};
    std::vector<double> found = fresh();
    for (kernel::u32 input = 0; input < names_.size(); ++input) {
      kernel::TroublePass pass{input, {}};
      std::copy_n(&edges_[std::size_t{9} * input], 9, pass.edges);
      const std::vector<double> blocks = chunk.reduce(pass);
      for (const double* block = blocks.data(); block != blocks.data() + blocks.size(); block += words)
        if (std::reduce(block + deciles, block + words) > 0) merge(&found[words * input], block);
    }
    return pack(found);
  }

  void absorb(std::uint64_t, std::size_t, std::string_view packet) override {
    const std::vector<double> found = unpack(packet);
    for (std::size_t at = 0; at < found.size(); at += words) merge(&totals_[at], &found[at]);
  }

  void keep(Archive& archive) override { archive.keep(totals_.data(), totals_.size()); }

  [[nodiscard]] Trouble trouble() const {
    Trouble all{static_cast<std::uint64_t>(std::reduce(&totals_[deciles], &totals_[deciles] + 10)), {}};
    for (std::size_t i = 0; i < names_.size() && all.runs > 0; ++i) {
      const double* own = &totals_[i * words];
      all.inputs.push_back({names_[i], {own[least], own[greatest]}, {}});
      std::copy_n(own + deciles, 10, all.inputs.back().by_decile.begin());
    }
    const auto unevenness = [](const Trouble::Input& input) {
      return input.values.width() == 0
                 ? 0
                 : std::inner_product(input.by_decile.begin(), input.by_decile.end(), input.by_decile.begin(), 0.0,
                                      std::plus(), std::multiplies<double>());
    };
    std::ranges::stable_sort(all.inputs, std::greater(), unevenness);
    return all;
  }

private:
  static constexpr std::size_t least = kernel::TroublePass::least, greatest = kernel::TroublePass::greatest,
                               deciles = kernel::TroublePass::deciles, words = kernel::TroublePass::width;

  static void merge(double* into, const double* more) {
    into[least] = std::min(into[least], more[least]);
    into[greatest] = std::max(into[greatest], more[greatest]);
    for (std::size_t i = deciles; i < words; ++i) into[i] += more[i];
  }

  [[nodiscard]] std::vector<double> fresh() const {
    std::vector<double> empty(words * names_.size());
    for (std::size_t at = 0; at < empty.size(); at += words) empty[at + greatest] = -(empty[at + least] = INFINITY);
    return empty;
  }

  std::vector<std::string> names_;
  std::vector<double> totals_, edges_;
};

} // namespace

std::vector<std::size_t> Study::leading_factors(std::size_t count) const {
  Finding largest = findings[0];
  for (const Finding& finding : findings)
    for (std::size_t i = 0; i < factors.size(); ++i)
      largest.figures[i][ranking] =
          std::fmax(std::abs(largest.figures[i][ranking]), std::abs(finding.figures[i][ranking]));
  std::vector<std::size_t> order = ranked(largest);
  order.resize(std::min<std::size_t>(order.size(), count));
  std::ranges::sort(order);
  return order;
}

Problem::Problem(const Model& of, const StudyOptions& wanted) : model(of), options(wanted) {
  const std::vector<Vary>& inputs = options.run.members.vary;
  if (inputs.empty()) {
    const std::string name = model.parameters.empty() ? model.states[0].name : model.parameters[0].name;
    throw InputError(fmt::format("no input varies; give each a distribution, such as {}, or use {} or {}",
                                 option_name("--vary '" + name + "=uniform(0.5,1.5)'"), option_name("--problem FILE"),
                                 option_name("--analysis local")));
  }
  if (model.measures.empty() && !options.run.save_every && options.run.save_at.empty())
    throw InputError(fmt::format("there is no measure to study; add one, such as {}, or {} for the states over time",
                                 option_name("--measure 'peak=max(" + model.states[0].name + ")'"),
                                 option_name("--save-every")));
  if (options.run.members.samples.value_or(8) < 8)
    throw InputError("a study needs at least 8 samples; try " + option_name("--samples 1024"));

  for (const Vary& vary : inputs) {
    distributions.push_back(std::get<Distribution>(vary.values));
    check_distribution(distributions.back(), vary.name);
    const std::string name = options.groups.contains(vary.name)
                                 ? options.groups.at(vary.name)
                                 : model.label(model.require(vary.name, option_name("--vary")));
    factor_of.push_back(std::ranges::find(factors, name) - factors.begin());
    if (factor_of.back() == factors.size()) factors.push_back(name);
  }
  const auto draws = [&](const State& state) { return model.graph.uses(state.rate, Op::draw); };
  noisy = !model.diffusion.empty() || has_random_events(model) || std::ranges::any_of(model.states, draws);
}

Design Problem::design(std::uint64_t samples, std::uint64_t runs, std::string_view source,
                       const std::function<std::vector<std::uint64_t>(std::size_t)>& table) const {
  Design made;
  made.seed = options.run.members.seed;
  made.noise_group = made.own_noise = runs;
  made.multiply(samples);
  made.multiply(runs);
  for (std::size_t i = 0; i < distributions.size(); ++i) {
    kernel::Axis axis = distribution_axis(distributions[i], samples);
    axis.stride = runs;
    axis.data = made.data.add(table(i));
    made.add(model, options.run.members.vary[i].name, source, axis, distribution_name(distributions[i]));
  }
  return made;
}

bool Problem::single_is_enough(const Plan& wide, Context& context) const {
  // The others give the sign and the shape of an input's effect however small it is, and rounding would invent those.
  return options.analysis == Analysis::sobol &&
         shoal::single_is_enough(model, options.run, wide, Reported::indices, context.backend(), context.monitor());
}

std::shared_ptr<Plan> Problem::plan(Design design, Context& context) const {
  RunOptions solver = options.run;
  auto wide = std::make_shared<Plan>(model, settle(model, solver), design);
  if (!context.choose_precision(solver, [&] { return single_is_enough(*wide, context); })) return wide;
  return std::make_shared<Plan>(model, settle(model, solver), std::move(design));
}

void Problem::run(Study& study, Sink& sink, Context& context) const {
  TroubleFinder finder(*study.plan, distributions);
  Sinks both;
  both.add(sink);
  both.add(finder);
  study.tally = context.solve(*study.plan, both);
  study.trouble = finder.trouble();
  if (context.has_results()) study.findings = outputs_of(*study.plan);
  if (study.tally.statuses[kernel::stopped] > 0 && study.plan->columns().saves > 0)
    study.notes.emplace_back("some runs stop early, so the figures for later times are undefined");
}

std::vector<Finding> outputs_of(const Plan& plan) {
  std::vector<Finding> findings;
  for (const std::string& name : plan.measure_names) findings.push_back({name});
  for (const double time : plan.settings.save_times)
    for (const std::string& name : plan.saved_names()) findings.push_back({name, time, true});
  return findings;
}

bool varies(const Plan& plan, double mean, double variance) {
  return std::sqrt(variance) > std::abs(mean) * (plan.settings.precision == Precision::float32 ? 2e-6 : 1e-14);
}

std::vector<std::size_t> Study::ranked(const Finding& finding) const {
  std::vector<std::size_t> order(factors.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::size_t i) { return std::fmax(std::abs(finding.figures[i][ranking]), -1); });
  return order;
}

} // namespace shoal
