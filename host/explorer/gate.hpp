// Decides whose requests are answered.
#pragma once

#include <atomic>
#include <string>
#include <string_view>

namespace shoal::explorer {

/// 128 random bits from the operating system, in hexadecimal.
std::string random_token();

class Gate {
public:
  /// Each of the user's paths starts with this.
  const std::string prefix = "/" + random_token() + "/";
  /// A path that leads to `prefix` once. Other users can read a browser's command line, so it gets this one.
  const std::string ticket = "/" + random_token();

  /// Whether a request comes from a page of ours, or from no page. A foreign Host is how a web site would reach us
  /// under a name of its own. The port is free, since ssh may forward another.
  [[nodiscard]] static bool is_local(std::string_view host, std::string_view origin);
  [[nodiscard]] bool has_token(std::string_view path) const;
  bool redeem(std::string_view path);

private:
  std::atomic<bool> redeemed_ = false;
};

} // namespace shoal::explorer
