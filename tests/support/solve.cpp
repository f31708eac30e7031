// The shared part of the C++ tests.
#include "solve.hpp"

#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/backends/device.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/arguments.hpp>

#include <algorithm>
#include <bit>
#include <cmath>

namespace shoal::test {

Request::Request(const std::string& model_text, const std::string& words) {
  std::vector<std::string> all = {"shoal", "run", model_text};
  if (model_text.find('=') != std::string::npos) all.insert(all.begin() + 2, "-e");
  for (std::string& word : split(words, ' '))
    if (!word.empty()) all.push_back(std::move(word));
  std::vector<const char*> pointers;
  for (const std::string& word : all) pointers.push_back(word.c_str());
  const cli::Arguments arguments = cli::parse_arguments(static_cast<int>(pointers.size()), pointers.data()).value();
  options::Run run;
  commands::assign("run", fields_of(run), arguments.for_study());
  Context context({.source = arguments.source()});
  model = context.begin("run", run, {run.set, run.measures});
  options = run_options(run, model, context);
}

Solved::Solved(const Request& request, const DeviceOptions& device)
    : plan(request.model, request.options), results(collect(plan, *open_device(device, plan.members()))) {}

std::span<const double> Solved::column(const std::string& name) const {
  std::vector<std::string> names = plan.input_names;
  names.push_back(plan.time_name());
  names.insert(names.end(), plan.state_names.begin(), plan.state_names.end());
  names.insert(names.end(), plan.measure_names.begin(), plan.measure_names.end());
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) throw Error("the test asks for the missing column " + name);
  return results.column(found - names.begin());
}

std::vector<std::uint64_t> Solved::bits(std::size_t member) const {
  std::vector<std::uint64_t> all;
  for (std::size_t i = 0; i < plan.width(); ++i) {
    const double value = results.column(i)[member];
    all.push_back(std::isnan(value) ? 1 : std::bit_cast<std::uint64_t>(value));
  }
  return all;
}

std::vector<std::uint64_t> Solved::bits() const {
  std::vector<std::uint64_t> all;
  for (std::size_t member = 0; member < results.members(); ++member)
    std::ranges::copy(bits(member), std::back_inserter(all));
  return all;
}

DeviceOptions on(const std::string& device) {
  DeviceOptions options;
  options.device = device;
  return options;
}

std::string refusal(const std::function<void()>& body) {
  try {
    body();
  } catch (const InputError& error) {
    return spelled(error.what(), Spelling::command_line);
  }
  return "nothing was refused";
}

void OnEachBackend::SetUp() {
  if (GetParam() == "cpu") return;
  const std::string problem = survey_gpus().problem;
  if (problem.empty()) return;
  if (environment("SHOAL_REQUIRE_GPU") == "1") FAIL() << problem;
  GTEST_SKIP() << problem;
}

} // namespace shoal::test
