// Keeps a command from writing over its own inputs, or over what another command is writing.
#pragma once

#include <shoal/host/base/descriptor.hpp>

#include <vector>

namespace shoal {

/// Throws an `InputError` if `output` is one of the `inputs`, by whatever path or link.
void require_no_input(const std::string& output, const std::vector<std::string>& inputs);

/// While it lives, no other claim on this machine gets the same output. It is a lock on one byte of the output's
/// folder, chosen by the file's name, so it makes no file and ends with the process. Pipes and devices are not claimed.
class Claim {
public:
  /// Throws an `InputError` if the output is claimed already.
  explicit Claim(const std::string& path);
  Claim(Claim&&) = default;
  Claim& operator=(Claim&&) = default;
  ~Claim();

private:
  Descriptor folder_;
};

/// The path with its links followed, whether or not the file exists.
std::string resolved_path(const std::string& path);

} // namespace shoal
