// Spreads a plan's members over a back end's workers, and hands the results on in order.
#pragma once

#include <shoal/host/ensemble/backend.hpp>

namespace shoal {

/// Receives an ensemble's results. The work on a chunk is split so that its costly half runs in parallel.
class Sink {
public:
  virtual ~Sink() = default;

  /// Chunks start at multiples of this.
  [[nodiscard]] virtual std::size_t block() const { return 1; }
  /// Boils a chunk down to a packet. Called from several threads at once, in any order.
  [[nodiscard]] virtual std::string digest(Chunk& chunk) const = 0;
  /// Takes the packets one at a time, in the members' order.
  virtual void absorb(std::uint64_t first, std::size_t count, std::string_view packet) = 0;
};

/// Feeds several sinks from one run.
class Sinks : public Sink {
public:
  void add(Sink& sink) { sinks_.push_back(&sink); }

  [[nodiscard]] std::size_t block() const override;
  [[nodiscard]] std::string digest(Chunk& chunk) const override;
  void absorb(std::uint64_t first, std::size_t count, std::string_view packet) override;

private:
  std::vector<Sink*> sinks_;
};

/// What became of the members.
struct Account {
  std::array<std::uint64_t, 4> statuses{}; ///< By `kernel::Status`.
  std::vector<std::uint64_t> undefined;    ///< For each measure, among the members that did not fail.
  double compile_seconds = 0;
  double seconds = 0;

  [[nodiscard]] std::uint64_t failed() const { return statuses[kernel::diverged] + statuses[kernel::max_steps]; }
};

std::string_view status_name(int status);

Account execute(const Plan& plan, Backend& backend, Sink& sink, const Monitor& monitor = {});

/// A packet of doubles, and back.
std::string pack(const std::vector<double>& values);
std::vector<double> unpack(std::string_view packet);

} // namespace shoal
