// Chooses a back end.
#include <shoal/host/backends/device.hpp>

#include <shoal/host/backends/cpu/cpu_backend.hpp>
#include <shoal/host/backends/device_group.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal {

std::unique_ptr<Backend> open_device(const DeviceOptions& options, std::uint64_t) {
  const std::string& device = options.device;
  if (options.threads > 4096)
    throw InputError(fmt::format("{} takes at most 4096, not {}", option_name("--threads"), options.threads));
  if (device == "cpu") return make_cpu_backend(options);
  if (device == "auto") return make_auto_backend(options);
  const auto refuse = [&] {
    return InputError(fmt::format("unknown device {}; write auto, cpu, cuda or cuda:0,1", quote(device)));
  };
  if (device != "cuda" && !device.starts_with("cuda:")) throw refuse();
  std::vector<int> indices;
  for (const std::string& index : device == "cuda" ? std::vector<std::string>{} : split(device.substr(5), ',')) {
    if (index.empty() || index.size() > 4 || index.find_first_not_of("0123456789") != std::string::npos) throw refuse();
    indices.push_back(std::stoi(index));
  }
  return make_cuda_backend(indices, options);
}

} // namespace shoal
