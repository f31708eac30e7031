// Tokens, and the checks of Host and Origin.
#include <shoal/host/explorer/gate.hpp>

#include <shoal/host/base/error.hpp>

#include <fmt/format.h>
#include <sys/random.h>

#include <array>

namespace shoal::explorer {
namespace {

/// The time that it takes tells nothing of the secret.
bool matches(std::string_view given, std::string_view secret) {
  if (given.size() != secret.size()) return false;
  unsigned difference = 0;
  for (std::size_t i = 0; i < secret.size(); ++i) difference |= static_cast<unsigned char>(given[i] ^ secret[i]);
  return difference == 0;
}

} // namespace

std::string random_token() {
  std::array<unsigned char, 16> bytes{};
  if (getrandom(bytes.data(), bytes.size(), 0) != std::ssize(bytes)) throw Error("the system gives no random numbers");
  return fmt::format("{:02x}", fmt::join(bytes, ""));
}

bool Gate::is_local(std::string_view host, std::string_view origin) {
  if (!origin.empty() && origin != "http://" + std::string(host)) return false;
  const std::size_t port = host.find_last_not_of("0123456789");
  const std::string_view name = port != std::string_view::npos && host[port] == ':' ? host.substr(0, port) : host;
  return name == "127.0.0.1" || name == "localhost" || name == "[::1]";
}

bool Gate::has_token(std::string_view path) const { return matches(path.substr(0, prefix.size()), prefix); }

bool Gate::redeem(std::string_view path) { return matches(path, ticket) && !redeemed_.exchange(true); }

} // namespace shoal::explorer
