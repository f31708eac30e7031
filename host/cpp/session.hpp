// One model in the hands of a program: what the C++ and the Python interface share.
#pragma once

#include <shoal/host/cli/outcome.hpp>
#include <shoal/host/ensemble/results.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/shoal.hpp>

#include <mutex>
#include <set>

namespace shoal {

struct Table::Data {
  Plan plan;
  Results results;
  cli::Outcome outcome = {};
  std::vector<std::string> warnings = {};

  /// Of the first columns of the results.
  [[nodiscard]] std::vector<std::string> names() const;
};

/// Keeps what makes a repeated small run cheap: the open devices, and the last model and functor.
class System::Session {
public:
  explicit Session(Source source) : model(parse_model(std::move(source))) {}

  const Model model;

  /// A small run gets the accuracy check only the first time that it is made with these options.
  std::shared_ptr<const Table::Data> run(const Request& request);

  /// Another command, with its warnings in the report. Writes the files that the request names.
  cli::Outcome perform(const std::string& command, const Request& request, bool keeps_figure) const;

private:
  [[nodiscard]] cli::Arguments arguments_for(const std::string& command, const Request& request) const;
  Model model_for(const cli::Arguments& arguments, const Request& request);
  Backend& backend_for(const cli::Arguments& arguments, std::uint64_t members);
  bool is_first_time(const cli::Arguments& arguments, const Plan& plan);

  std::mutex mutex_;
  std::map<std::string, std::unique_ptr<Backend>> backends_;
  std::string last_shape_;
  std::optional<Model> last_model_;
  std::set<std::string> checked_;
};

} // namespace shoal
