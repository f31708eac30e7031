// Merges the moments of fixed blocks in order, and keeps a sample for the quantiles.
#include <shoal/host/ensemble/scheduling/summary.hpp>

#include <algorithm>
#include <bit>
#include <cmath>

namespace shoal {
namespace {

/// Depends on the plan alone, so that the sums do too. Small enough for every thread to get work.
std::size_t summary_block(const Plan& plan) {
  const std::uint64_t by_memory = (std::uint64_t{1} << 20) / plan.width();
  return std::bit_floor(std::clamp<std::uint64_t>(std::min(plan.members() / 1024, by_memory), 1, 256));
}

} // namespace

std::array<double, quantile_levels.size()> quantiles_of(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  std::array<double, quantile_levels.size()> quantiles{};
  quantiles.fill(NAN);
  auto sorted_to = values.begin();
  for (std::size_t i = 0; i < quantiles.size() && !values.empty(); ++i) {
    const double position = quantile_levels.at(i) * static_cast<double>(values.size() - 1);
    const auto below = values.begin() + static_cast<std::ptrdiff_t>(position);
    std::nth_element(sorted_to, below, values.end());
    sorted_to = below;
    const double fraction = position - std::floor(position);
    const double above = fraction > 0 ? *std::min_element(below + 1, values.end()) : *below;
    quantiles.at(i) = above == *below ? above : std::lerp(*below, above, fraction);
  }
  return quantiles;
}

void Moments::merge(const Moments& other) {
  if (other.count == 0) return;
  if (count == 0) {
    *this = other;
    return;
  }
  const double gap = other.mean - mean;
  const double weight = other.count / (count + other.count);
  mean += gap * weight;
  squares += other.squares + gap * gap * count * weight;
  count += other.count;
  least = std::min(least, other.least);
  greatest = std::max(greatest, other.greatest);
}

Summary::Summary(const Plan& plan)
    : plan_(plan), outputs_(kernel::ChunkView{nullptr, 0, 0, plan.columns()}.outputs()), block_(summary_block(plan)),
      sampler_{(plan.members() - 1) / quantile_sample + 1}, strata_(sampler_.stratum_from(plan.members())),
      moments_(outputs_), batch_(outputs_) {}

double Summary::packet_bytes() const {
  return static_cast<double>(outputs_) *
         (sizeof(Moments) / static_cast<double>(block_) + sizeof(double) / static_cast<double>(sampler_.stride));
}

std::string Summary::digest(Chunk& chunk) const {
  kernel::SamplePass sampler = sampler_;
  sampler.aim(chunk.shape());
  return pack(chunk.reduce({kernel::MomentsPass{static_cast<kernel::u32>(block_)}, sampler}));
}

void Summary::absorb(std::uint64_t, std::size_t count, std::string_view packet) {
  const std::vector<double> values = unpack(packet);
  const double* at = values.data();
  for (std::size_t begin = 0; begin < count; begin += block_)
    for (Moments& moments : moments_) {
      moments.merge({at[0], at[1], at[2], at[3], at[4]});
      at += 5;
    }
  const std::size_t sampled = static_cast<std::size_t>(values.data() + values.size() - at) / outputs_;
  for (std::vector<double>& column : batch_) {
    column.insert(column.end(), at, at + sampled);
    at += sampled;
  }
  if (batch_[0].size() * outputs_ >= 1 << 20) flush();
}

void Summary::keep(Archive& archive) {
  flush();
  archive.keep(moments_.data(), moments_.size());
  archive.keep(&flushed_);
  std::vector<double> column(flushed_);
  for (std::size_t i = outputs_; i-- > 0;) {
    if (!archive.restoring()) sample_.read(i * strata_, column);
    archive.keep(column.data(), column.size());
    if (archive.restoring()) sample_.write(i * strata_, column);
  }
}

void Summary::flush() const {
  const std::size_t rows = batch_[0].size();
  for (std::size_t i = outputs_; i-- > 0 && rows > 0;) {
    sample_.write(i * strata_ + flushed_, batch_[i]);
    batch_[i].clear();
  }
  flushed_ += rows;
}

Statistics Summary::describe(std::size_t output, std::string name, std::optional<double> time) const {
  const Moments& moments = moments_[output];
  Statistics statistics{std::move(name), time, static_cast<std::uint64_t>(moments.count), NAN, NAN, NAN, NAN, {}, 0};
  statistics.quantiles.fill(NAN);
  if (moments.count == 0) return statistics;
  statistics.mean = moments.mean;
  statistics.sd = std::sqrt(std::max(moments.squares, 0.0) / (moments.count - 1));
  statistics.least = moments.least;
  statistics.greatest = moments.greatest;

  std::vector<double> values(strata_);
  sample_.read(output * strata_, values);
  const auto defined =
      static_cast<double>(std::ranges::count_if(values, [](double value) { return !std::isnan(value); }));
  statistics.quantiles = quantiles_of(std::move(values));
  // Hoeffding's inequality, for the independent draws from the strata.
  if (sampler_.stride > 1) statistics.level_error = std::min(1.0, std::sqrt(std::log(2 / 0.001) / (2 * defined)));
  return statistics;
}

std::vector<Statistics> Summary::statistics(const Monitor& monitor) const {
  flush();
  std::vector<Statistics> all;
  const auto add = [&](std::size_t output, const std::string& name, std::optional<double> time = {}) {
    monitor.check();
    all.push_back(describe(output, name, time));
  };
  const std::size_t states = plan_.state_names.size();
  const std::size_t measures = plan_.measure_names.size();
  const std::vector<double>& times = plan_.settings.save_times;
  if (times.empty() && plan_.can_stop) add(0, plan_.time_name());
  for (std::size_t i = 0; i < states && times.empty(); ++i) add(1 + i, plan_.state_names[i]);
  const std::vector<std::string> saved = plan_.saved_names();
  for (std::size_t i = 0; i < times.size() * saved.size(); ++i)
    add(1 + states + measures + i, saved[i % saved.size()], times[i / saved.size()]);
  for (std::size_t i = times.empty() ? 0 : plan_.columns().traced; i < measures; ++i)
    add(1 + states + i, plan_.measure_names[i]);
  return all;
}

} // namespace shoal
