// Runs a model from words like those of the command line, and finds its results by name.
#pragma once

#include <shoal/host/backends/device.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <vector>

namespace shoal::test {

struct Request {
  /// `model` is a catalogue name or, if it holds '=', a model's text. `words` are split at spaces.
  Request(const std::string& model, const std::string& words);

  Model model;
  RunOptions options;
};

class Solved {
public:
  Solved(const Request& request, const DeviceOptions& device);

  /// An input, the time, a state or a measure.
  [[nodiscard]] std::span<const double> column(const std::string& name) const;
  double operator()(const std::string& name, std::size_t member = 0) const { return column(name)[member]; }
  [[nodiscard]] std::string status(std::size_t member = 0) const {
    return std::string(status_name(results.status(member)));
  }
  /// Every number of one member, or of all, as bit patterns with one NaN.
  [[nodiscard]] std::vector<std::uint64_t> bits(std::size_t member) const;
  [[nodiscard]] std::vector<std::uint64_t> bits() const;

  Plan plan;
  Results results;
};

DeviceOptions on(const std::string& device);

/// The message of the `InputError` that `body` throws.
std::string refusal(const std::function<void()>& body);

/// The base of tests that run once on each back end. Without a GPU the CUDA ones are skipped, or fail if
/// `SHOAL_REQUIRE_GPU` is set.
class OnEachBackend : public testing::TestWithParam<std::string> {
protected:
  void SetUp() override;
  [[nodiscard]] static DeviceOptions device() { return on(GetParam()); }
  [[nodiscard]] static Solved solve(const std::string& model, const std::string& words = "") {
    return {{model, words}, device()};
  }
};

#define SHOAL_BACKEND_SUITE(Name) \
  using Name = OnEachBackend; \
  INSTANTIATE_TEST_SUITE_P(, Name, testing::Values("cpu", "cuda"), [](const auto& each) { return each.param; })

#define EXPECT_CLOSE(actual, expected, relative) EXPECT_NEAR(actual, expected, std::abs(expected) * (relative))

using testing::HasSubstr;

} // namespace shoal::test
