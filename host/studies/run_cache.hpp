// What makes a repeated small run of one model cheap: the open devices, and the last model that was read.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>
#include <shoal/host/formats/formats.hpp>

#include <map>
#include <mutex>
#include <set>

namespace shoal {

/// Threads may share it.
class RunCache {
public:
  /// Reads the text again only if the measures, the sizes or the names that are set have changed.
  Model model(const Source& source, const ModelOptions& options);
  std::shared_ptr<Backend> backend(const DeviceOptions& options);
  bool is_first_time(const std::string& settings);

private:
  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Backend>> backends_;
  ModelOptions last_options_;
  std::optional<Model> last_model_;
  std::set<std::string> seen_;
};

} // namespace shoal
