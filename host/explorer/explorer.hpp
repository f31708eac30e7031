// The live phase plane: a page in the browser, and the server behind it.
#pragma once

#include <shoal/host/commands/arguments.hpp>
#include <shoal/host/model/source.hpp>

namespace shoal::explorer {

/// The options of `shoal explore` that choose the first view and the hardware.
Fields start_options();

/// Serves the page on the loopback interface, from its own threads, until it is destroyed.
class Explorer {
public:
  /// With the port 0, it takes a free one.
  Explorer(const Source& source, const std::vector<commands::Argument>& arguments, std::uint64_t port);
  Explorer(const Explorer&) = delete;
  Explorer& operator=(const Explorer&) = delete;
  ~Explorer();

  /// It holds the token that lets its user in.
  [[nodiscard]] std::string address() const;
  /// Does nothing where there is no desktop.
  void open_browser();

private:
  class Server;
  std::unique_ptr<Server> server_;
};

} // namespace shoal::explorer
