// A model, a run's results, and requests in the command line's terms. docs/cpp.md has examples.
#pragma once

#include <shoal/host/base/error.hpp>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <variant>
#include <vector>

#pragma GCC visibility push(default)

namespace shoal {

/// Values for one parameter or initial value: a list, or text as `--vary` takes it, such as "0:5:101".
struct Values {
  std::string name;
  std::variant<std::string, std::vector<double>> values;
};

/// What to do, in the command line's terms. Set the fields by name: later releases may add more.
struct Request {
  std::map<std::string, double> set = {};
  std::vector<Values> vary = {};                           ///< These multiply, the last fastest.
  std::map<std::string, std::vector<double>> members = {}; ///< Columns of equal length, one member a row.
  std::vector<std::string> measures = {};
  /// Any other, without its dashes: {"time", "20"}. A flag takes "".
  std::multimap<std::string, std::string> options = {};
  std::function<bool()> cancelled = {}; ///< Asked often, from any thread. If true, `Interrupted` is thrown.
};

/// A run's results. Copies share them, and a span is valid while any copy lives.
class Table {
public:
  [[nodiscard]] std::size_t members() const;
  /// The varied inputs, the time, the states and the measures.
  [[nodiscard]] std::vector<std::string> names() const;
  /// One value for each member.
  [[nodiscard]] std::span<const double> operator[](const std::string& name) const;
  /// "ok", "stopped", "diverged" or "max_steps".
  [[nodiscard]] std::string status(std::size_t member) const;

  /// A label column of the members' file, such as `id`: its text for each member.
  [[nodiscard]] std::vector<std::string> labels(const std::string& name) const;

  /// The saved times. Those of `save_at` alone keep the order and the repeats with which they were given.
  [[nodiscard]] std::span<const double> times() const;
  /// A state or output of each member at `times()[save]`; NaN after a member has ended.
  [[nodiscard]] std::span<const double> saved(const std::string& name, std::size_t save) const;

  [[nodiscard]] const std::vector<std::string>& warnings() const;

  struct Data;

private:
  friend class System;
  explicit Table(std::shared_ptr<const Data> data) : data_(std::move(data)) {}
  std::shared_ptr<const Data> data_;
};

/// A model. Copies share its compiled kernels, and its functions may be called from several threads at once.
class System {
public:
  /// A .model or .ode file, or a name from the catalogue.
  static System load(const std::string& name_or_path);
  static System parse(const std::string& text);

  [[nodiscard]] std::vector<std::string> states() const;
  [[nodiscard]] std::map<std::string, double> parameters() const;

  [[nodiscard]] Table run(const Request& request = {}) const;

  /// Does what `shoal COMMAND` does, such as "equilibria" or "portrait", and returns its JSON report. Files that
  /// the options "output" and "plot" name are written.
  std::string report(const std::string& command, const Request& request = {}) const;

  class Session;

private:
  explicit System(std::shared_ptr<Session> session) : session_(std::move(session)) {}
  std::shared_ptr<Session> session_;
};

} // namespace shoal

#pragma GCC visibility pop
