// Gathers chunks into whole columns.
#include <shoal/host/ensemble/scheduling/results.hpp>

#include <shoal/host/base/pages.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

namespace shoal {

Results::Results(const Plan& plan) : members_(plan.members()), width_(plan.width()), columns_(plan.columns()) {
  columns_.work_kinds = 0;
  const double bytes = static_cast<double>(members_) * static_cast<double>(width_ * sizeof(double));
  if (bytes > 0.8 * static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)))
    throw InputError(fmt::format("keeping the results of {} takes {:.3g} GB, more than this machine has; stream them "
                                 "to a file or summarise them",
                                 counted(members_, "member"), bytes / 1e9));
  values_ = std::make_unique_for_overwrite<double[]>(members_ * width_);
  prefer_huge_pages(values_.get(), members_ * width_ * sizeof(double));
}

std::string Results::digest(Chunk& chunk) const {
  const kernel::ChunkView view = chunk.fetch();
  std::string packet;
  if (elsewhere_) packet.reserve(view.count * width_ * sizeof(double));
  for (kernel::u32 i = 0; i < width_; ++i) {
    if (elsewhere_) packet += bytes_of(view.column(i), view.count);
    else std::copy_n(view.column(i), view.count, values_.get() + i * members_ + view.first);
  }
  return packet;
}

void Results::absorb(std::uint64_t first, std::size_t count, std::string_view packet) {
  const std::size_t size = count * sizeof(double);
  for (std::size_t i = 0; i < width_ && !packet.empty(); ++i)
    std::memcpy(values_.get() + i * members_ + first, packet.data() + i * size, size);
  absorbed_ = first + count;
}

void Results::keep(Archive& archive) {
  archive.keep(&absorbed_);
  archive.require(absorbed_ <= members_);
  for (std::size_t i = 0; i < width_; ++i) archive.keep(values_.get() + i * members_, absorbed_);
}

std::vector<std::vector<double>> section_log(const Results& results, std::size_t member) {
  const kernel::Columns& columns = results.columns();
  const auto count = static_cast<unsigned>(results.column(columns.reached())[member]);
  std::vector<std::vector<double>> points;
  for (unsigned k = count - std::min(count, columns.saves); k < count; ++k) {
    points.emplace_back();
    for (unsigned i = 0; i < columns.per_save(); ++i)
      points.back().push_back(results.saved(k % columns.saves, i)[member]);
  }
  return points;
}

Results collect(const Plan& plan, Backend& backend, const Monitor& monitor) {
  Results results(plan);
  results.tally = execute(plan, backend, results, monitor);
  return results;
}

} // namespace shoal
