// Decides what a repeated run can use again.
#include <shoal/host/studies/run_cache.hpp>

#include <shoal/host/backends/device.hpp>

namespace shoal {

Model RunCache::model(const Source& source, const ModelOptions& options) {
  const std::scoped_lock lock(mutex_);
  // A size or a whole array is no variable, and takes effect only when the text is read. It must not come after one
  // of the array's elements, which it would overwrite.
  bool after_element = false;
  const auto alike = [&](const auto& now, const auto& before) {
    const bool variable = last_model_->find(now.first).has_value();
    after_element = after_element || now.first.find('[') != std::string::npos;
    return now.first == before.first && (variable || (now.second == before.second && !after_element));
  };
  if (!last_model_ || !options.tables.empty() || !last_options_.tables.empty() ||
      options.measures != last_options_.measures || options.columns != last_options_.columns ||
      options.shown != last_options_.shown || options.section != last_options_.section ||
      !std::ranges::equal(options.set, last_options_.set, alike)) {
    last_model_ = parse_model(source, options);
    last_options_ = options;
    return *last_model_;
  }
  Model current = *last_model_;
  for (const auto& [name, value] : options.set)
    if (const std::optional<Variable> variable = current.find(name)) current.set(*variable, value);
  return current;
}

std::shared_ptr<Backend> RunCache::backend(const DeviceOptions& options) {
  const std::scoped_lock lock(mutex_);
  std::shared_ptr<Backend>& kept = backends_[options.device + " " + std::to_string(options.threads)];
  if (!kept) kept = open_device(options, 0);
  return kept;
}

bool RunCache::is_first_time(const std::string& settings) {
  const std::scoped_lock lock(mutex_);
  if (seen_.size() > 10000) seen_.clear();
  return seen_.insert(settings).second;
}

} // namespace shoal
