// Prepares the later group on a thread of its own, and keeps other threads' warnings for the caller's thread.
#include <shoal/host/ensemble/scheduling/team.hpp>

#include <fmt/format.h>

#include <utility>

namespace shoal {

Team::Team(const Plan& plan, Backend& backend, Placement placement, std::size_t block, const Monitor& monitor)
    : plan_(plan), backend_(backend), monitor_(monitor), block_(block), role_(placement.cpu_role) {
  groups.push_back(std::move(placement.workers));
  if (role_ == CpuRole::leads) start(backend, {block, placement.gpus_to_start});
  if (role_ == CpuRole::follows) groups.push_back(backend.cpu()->prepare(plan, {block}, monitor));
}

void Team::start(Backend& backend, Demand demand) {
  start_ = std::packaged_task<Workers()>([this, &backend, demand] {
    const auto cancelled = [this] { return called_off_ || (monitor_.cancelled && monitor_.cancelled()); };
    const auto keep = [this](const std::string& warning) {
      const std::scoped_lock lock(mutex_);
      warnings_.push_back(warning);
    };
    return backend.prepare(plan_, demand, {{}, cancelled, keep});
  });
  started_ = start_.get_future();
  starter_.emplace([this] { start_(); });
}

std::string Team::name_of(int device) const {
  if (const Backend* gpu = device == no_gpu ? nullptr : backend_.gpu(device)) return gpu->description();
  return (groups.front().gpus.empty() == (device == no_gpu) ? groups.front() : groups.back()).device;
}

Workers* Team::recruit() {
  pass_on_warnings();
  if (role_ == CpuRole::standby && needs_cpu_ && !starter_) start(*backend_.cpu(), {block_});
  if (!started_.valid() || started_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return nullptr;
  Workers started = started_.get();
  const bool no_gpu_could = role_ == CpuRole::leads && started.gpus.empty();
  return no_gpu_could ? nullptr : &groups.emplace_back(std::move(started));
}

bool Team::excuse(int device, const std::string& cause) {
  if (device == no_gpu || role_ == CpuRole::none) return false;
  const std::scoped_lock lock(mutex_);
  failures_.try_emplace(device, cause);
  needs_cpu_ = true;
  return true;
}

void Team::finish() {
  called_off_ = true;
  starter_.reset();
  started_ = {};
  pass_on_warnings();
}

void Team::pass_on_warnings() {
  std::unique_lock lock(mutex_);
  std::vector<std::string> warnings = std::exchange(warnings_, {});
  for (auto& [gpu, cause] : failures_)
    if (!cause.empty())
      warnings.push_back(fmt::format("{} failed during the run: {}; going on with the CPU{}", name_of(gpu),
                                     std::exchange(cause, {}),
                                     is_mixed() ? "" : ", whose last digits may differ for this model"));
  lock.unlock();
  for (const std::string& warning : warnings) monitor_.warn(warning);
}

} // namespace shoal
