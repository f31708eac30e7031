// Sobol indices from running sums: Saltelli's estimator of 2010 for S1 and Jansen's for ST, on centred outputs.
//
// The intervals come from a jackknife over 16 to 32 successive blocks of one scrambled sequence. The whole
// sequence is more even than its blocks, so they err on the wide side, and the estimate keeps its full accuracy.
#include <shoal/host/studies/sensitivity/sampled.hpp>

#include <boost/math/distributions/students_t.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <bit>

namespace shoal {
namespace {

using kernel::SobolPass;
constexpr std::uint64_t first_stage = 1024; // Samples.

class SobolSums : public Sink {
public:
  SobolSums(const Plan& plan, SobolPass pass, std::optional<double> target)
      : plan_(plan), pass_(pass), target_(target), outputs_(SobolPass::outputs(plan.columns())), width_(pass.width()),
        block_samples_(pass.block) {}

  [[nodiscard]] std::size_t block() const override { return std::size_t{pass_.block} * pass_.runs(); }
  [[nodiscard]] double packet_bytes() const override {
    return static_cast<double>(outputs_ * width_ * sizeof(double)) / static_cast<double>(block());
  }
  [[nodiscard]] std::string digest(Chunk& chunk) const override { return pack(chunk.reduce(pass_)); }

  void absorb(std::uint64_t first, std::size_t, std::string_view packet) override {
    const std::vector<double> items = unpack(packet);
    std::uint64_t sample = first / pass_.runs();
    for (std::size_t at = 0; at < items.size(); sample += pass_.block) {
      if (sample == most_blocks * block_samples_) merge_pairs();
      const std::size_t row = sample / block_samples_ * outputs_;
      sums_.resize((row + outputs_) * width_);
      for (std::size_t output = 0; output < outputs_; ++output, at += width_) {
        if (sample == 0) centres_.push_back(items[at + SobolPass::origin]);
        add(&sums_[(row + output) * width_], &items[at], items[at + SobolPass::origin] - centres_[output]);
      }
    }
  }

  [[nodiscard]] std::uint64_t goal(std::uint64_t absorbed) const override {
    if (!target_) return UINT64_MAX;
    const std::uint64_t samples = absorbed / pass_.runs();
    if (samples >= first_stage && std::has_single_bit(samples) && widest_interval() <= *target_) return absorbed;
    return std::max(first_stage, std::bit_ceil(samples + 1)) * pass_.runs();
  }

  void keep(Archive& archive) override {
    archive.keep(&block_samples_);
    archive.keep(centres_);
    archive.keep(sums_);
    archive.require(centres_.size() == outputs_ && sums_.size() % (outputs_ * width_) == 0);
  }

  /// Of those that are defined.
  [[nodiscard]] double widest_interval() const {
    double widest = 0;
    for (std::size_t output = 0; output < outputs_; ++output) {
      Finding finding;
      fill(finding, output);
      for (const std::vector<double>& figures : finding.figures)
        widest = std::fmax(widest, std::fmax(figures[1], figures[3]));
      for (const auto& [index, interval] : finding.pairs) widest = std::fmax(widest, interval);
    }
    return widest;
  }

  void fill(Finding& finding, std::size_t output) const {
    const std::size_t blocks = sums_.size() / (outputs_ * width_);
    const auto all_but = [&](std::size_t left_out) {
      std::vector<double> total(width_);
      for (std::size_t b = 0; b < blocks; ++b)
        if (b != left_out) add(total.data(), &sums_[(b * outputs_ + output) * width_], 0);
      return estimate(total, centres_[output]);
    };
    const std::vector<double> whole = all_but(blocks);
    std::vector<double> squares(whole.size());
    for (std::size_t b = 0; b < blocks; ++b) {
      const std::vector<double> part = all_but(b);
      for (std::size_t i = 0; i < whole.size(); ++i) squares[i] += (part[i] - whole[i]) * (part[i] - whole[i]);
    }
    const auto freedom = static_cast<double>(blocks - 1);
    const double factor =
        boost::math::quantile(boost::math::students_t(freedom), 0.975) * std::sqrt(freedom / (freedom + 1));
    const auto interval = [&](std::size_t i) { return factor * std::sqrt(squares[i]); };

    finding.mean = whole[0];
    finding.variance = whole[1];
    std::size_t i = 2;
    for (; finding.figures.size() < pass_.factors; i += 2)
      finding.figures.push_back({whole[i], interval(i), whole[i + 1], interval(i + 1)});
    for (; i < whole.size(); ++i) finding.pairs.push_back({whole[i], interval(i)});
  }

private:
  static constexpr std::uint64_t most_blocks = 32;

  /// The values of `more` count from an origin that lies `shift` above that of `sums`.
  void add(double* sums, const double* more, double shift) const {
    for (std::size_t i = 0; i < width_; ++i) sums[i] += more[i];
    sums[SobolPass::origin] = 0;
    sums[SobolPass::values] += 2 * more[SobolPass::samples] * shift;
    sums[SobolPass::squares] += 2 * shift * (more[SobolPass::values] + more[SobolPass::samples] * shift);
    for (std::size_t at = SobolPass::first_factor; at < pass_.first_pair(); at += SobolPass::per_factor)
      sums[at + SobolPass::products] += shift * more[at + SobolPass::changes];
  }

  void merge_pairs() {
    const std::size_t row = outputs_ * width_;
    for (std::size_t i = 0; i < sums_.size() / 2; ++i)
      sums_[i] = sums_[i + i / row * row] + sums_[i + i / row * row + row];
    sums_.resize(sums_.size() / 2);
    block_samples_ *= 2;
  }

  /// The mean, the variance, S1 and ST of each factor, and S2 of each pair. One undefined run leaves all undefined.
  [[nodiscard]] std::vector<double> estimate(const std::vector<double>& sums, double centre) const {
    const double spoiled = std::ranges::all_of(sums, [](double sum) { return std::isfinite(sum); }) ? 0 : NAN;
    const double n = sums[SobolPass::samples] + spoiled;
    const double mean = sums[SobolPass::values] / (2 * n);
    const double variance = std::max(sums[SobolPass::squares] / (2 * n) - mean * mean, 0.0);
    const double scale = varies(plan_, centre + mean, variance) ? 1 / (n * variance) : NAN;
    std::vector<double> all = {centre + mean, variance};
    std::size_t at = SobolPass::first_factor;
    for (; at < pass_.first_pair(); at += SobolPass::per_factor)
      all.insert(all.end(), {(sums[at + SobolPass::products] - mean * sums[at + SobolPass::changes]) * scale + 0.0,
                             sums[at + SobolPass::squared_changes] * scale / 2});
    for (; at < width_; ++at) all.push_back(sums[at] * scale);
    return all;
  }

  const Plan& plan_;
  SobolPass pass_;
  std::optional<double> target_;
  std::size_t outputs_, width_;
  std::uint64_t block_samples_;
  std::vector<double> centres_; ///< Each output's first value.
  std::vector<double> sums_;    ///< By block and output, as `SobolPass` lays them out.
};

} // namespace

Study sobol_study(const Problem& problem, Context& context) {
  const StudyOptions& options = problem.options;
  Study study{{}, Analysis::sobol, problem.factors, {"S1", "S1_conf", "ST", "ST_conf"}, 2};
  const auto count = static_cast<kernel::u32>(study.factors.size());
  if (options.second_order && count > 100)
    throw InputError(option_name("--second-order") + " takes at most 100 inputs or groups");
  if (problem.noisy) {
    study.factors.emplace_back("(noise)");
    study.notes.emplace_back("the model's random draws count as one more input, (noise), and are part of the variance");
  }
  const SolverSettings settings = settle(problem.model, options.run);
  const std::uint64_t samples = options.run.members.samples.value_or(options.target ? std::uint64_t{1} << 40 : 8192);
  SobolPass pass{static_cast<kernel::u32>(study.factors.size()), options.second_order ? count : 0, 1};
  const std::uint64_t by_memory =
      (std::uint64_t{1} << 21) / pass.runs() / ((1 + settings.save_times.size()) * problem.model.states.size() + count);
  pass.block = std::bit_floor(std::clamp<std::uint64_t>(std::min(samples / 64, by_memory), 1, 32));

  const std::size_t inputs = problem.distributions.size();
  const auto words = scrambled_sobol(2 * inputs, options.run.members.seed);
  Design design = problem.design(samples, pass.runs(), "saltelli", [&](std::size_t i) {
    std::vector<std::uint64_t> table = {problem.factor_of[i], pass.factors + 1};
    for (const std::size_t dimension : {i, inputs + i})
      table.insert(table.end(), words[dimension].begin(), words[dimension].end());
    return table;
  });
  design.own_noise = count + 1; // The run that takes only its noise from B, or else B itself.
  study.plan = problem.plan(std::move(design), context);

  SobolSums sums(*study.plan, pass, options.target);
  problem.run(study, sums, context);
  study.samples = study.tally.members / pass.runs();
  for (std::size_t i = 0; i < study.findings.size(); ++i) sums.fill(study.findings[i], i);
  if (options.target && context.has_results() && sums.widest_interval() > *options.target)
    study.notes.push_back(fmt::format("{} ended the study before {} was reached: the widest interval is ±{:.2g}",
                                      option_name("--samples"), option_name("--target"), sums.widest_interval()));
  return study;
}

} // namespace shoal
