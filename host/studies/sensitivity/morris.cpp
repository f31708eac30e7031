// Morris's screening: the change in an output for each step of random walks that move one factor at a time.
#include <shoal/host/ensemble/scheduling/summary.hpp>
#include <shoal/host/studies/sensitivity/sampled.hpp>
#include <shoal/kernels/math/designs.hpp>

#include <algorithm>
#include <bit>

namespace shoal {
namespace {

using Words = std::vector<std::uint64_t>;

class MorrisSums : public Sink {
public:
  /// `leaders` holds the table of one input of each factor.
  MorrisSums(const Plan& plan, std::vector<Words> leaders)
      : leaders_(std::move(leaders)), runs_(leaders_.size() + 1), outputs_(kernel::SobolPass::outputs(plan.columns())),
        walks_(std::bit_floor(std::clamp<std::uint64_t>(
            std::min(plan.members() / 64, (std::size_t{1} << 21) / plan.width()) / runs_, 1, 32))),
        totals_(outputs_ * width()) {}

  [[nodiscard]] std::size_t block() const override { return walks_ * runs_; }

  [[nodiscard]] bool fetches(std::uint64_t, std::size_t) const override { return true; }
  [[nodiscard]] std::string digest(Chunk& chunk) const override {
    const kernel::ChunkView view = chunk.fetch();
    std::vector<Moments> blocks(view.blocks(block()) * totals_.size());
    const auto add = [](Moments& moments, double value) { moments.merge({1, value, 0, value, value}); };
    for (std::size_t slot = 0; slot < view.count; slot += runs_)
      for (std::size_t factor = 0; factor < leaders_.size(); ++factor) {
        const std::uint64_t* table = leaders_[factor].data();
        const kernel::Walk walk = kernel::morris_walk(table, leaders_.size(), (view.first + slot) / runs_);
        const double step = kernel::morris_quantile(table, walk.to) - kernel::morris_quantile(table, walk.from);
        for (std::size_t output = 0; output < outputs_; ++output) {
          const double* y = view.output(1 + view.columns.states + output) + slot + walk.turn;
          Moments* own = &blocks[slot / block() * totals_.size() + output * width()];
          add(own[0], y[0]);
          add(own[1 + 2 * factor], (y[1] - y[0]) / step);
          add(own[2 + 2 * factor], std::abs((y[1] - y[0]) / step));
        }
      }
    return std::string(bytes_of(blocks.data(), blocks.size()));
  }

  void absorb(std::uint64_t, std::size_t, std::string_view packet) override {
    const std::vector<double> words = unpack(packet);
    for (std::size_t i = 0; 5 * i < words.size(); ++i) {
      const double* at = &words[5 * i];
      totals_[i % totals_.size()].merge({at[0], at[1], at[2], at[3], at[4]});
    }
  }

  void keep(Archive& archive) override { archive.keep(totals_.data(), totals_.size()); }

  /// The inputs of a group move in different directions, so only the size of its effect means anything.
  void fill(Finding& finding, std::size_t output, const Words& factor_of) const {
    const Moments* own = &totals_[output * width()];
    const bool defined =
        std::all_of(own, own + width(), [](const Moments& moments) { return std::isfinite(moments.mean); });
    const auto mean = [&](const Moments& moments) { return defined ? moments.mean + 0.0 : NAN; };
    const auto variance = [&](const Moments& moments) { return defined ? moments.squares / (moments.count - 1) : NAN; };
    finding.mean = mean(own[0]);
    finding.variance = variance(own[0]);
    for (std::size_t factor = 0; factor < leaders_.size(); ++factor) {
      const double alone = std::ranges::count(factor_of, factor) == 1 ? 1 : NAN;
      const Moments& effect = own[1 + 2 * factor];
      const Moments& size = own[2 + 2 * factor];
      finding.figures.push_back({alone * mean(effect), mean(size), 1.96 * std::sqrt(variance(size) / size.count),
                                 alone * std::sqrt(variance(effect))});
    }
  }

private:
  /// The output itself, then each factor's effects and their sizes.
  [[nodiscard]] std::size_t width() const { return 1 + 2 * leaders_.size(); }

  std::vector<Words> leaders_;
  std::size_t runs_, outputs_, walks_;
  std::vector<Moments> totals_;
};

} // namespace

Study morris_study(const Problem& problem, Context& context) {
  const Members& members = problem.options.run.members;
  Study study{{}, Analysis::morris, problem.factors, {"mu", "mu_star", "mu_star_conf", "sigma"}, 1};
  study.samples = members.samples.value_or(1024);
  if (problem.noisy)
    study.notes.emplace_back("all runs of a walk share the model's random draws, so noise adds no effect of its own");

  std::vector<Words> leaders(study.factors.size());
  Design design = problem.design(study.samples, study.factors.size() + 1, "morris", [&](std::size_t i) {
    const Distribution::Kind kind = problem.distributions[i].kind;
    const bool unbounded = kind == Distribution::Kind::normal || kind == Distribution::Kind::lognormal;
    return leaders[problem.factor_of[i]] = {problem.factor_of[i], kernel::random_bits(~members.seed, 0),
                                            kernel::random_bits(~members.seed, i + 1), unbounded ? 1U : 0U};
  });
  study.plan = problem.plan(std::move(design), context);
  MorrisSums sums(*study.plan, std::move(leaders));
  problem.run(study, sums, context);
  for (std::size_t i = 0; i < study.findings.size(); ++i) sums.fill(study.findings[i], i, problem.factor_of);
  return study;
}

} // namespace shoal
