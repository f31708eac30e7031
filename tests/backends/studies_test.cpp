// What portraits, basins and studies add to the kernels, on each back end.
#include "../support/solve.hpp"

#include <shoal/host/formats/formats.hpp>
#include <shoal/host/studies/basins/basins.hpp>
#include <shoal/host/studies/portrait/portrait.hpp>
#include <shoal/host/studies/portrait/tone.hpp>
#include <shoal/host/studies/sensitivity/study.hpp>

#include <cmath>
#include <numeric>

namespace shoal::test {
namespace {

SHOAL_BACKEND_SUITE(Studies);

/// Calls the study on a catalogue model or a model's text.
template <class Options, class Result>
Result on_device(const DeviceOptions& device, Result (*study)(Options, Context&), const std::string& model,
                 Options options) {
  const Source source = model.find('=') == std::string::npos ? find_model(model) : Source{"-e", model};
  Context context({.source = std::make_shared<Source>(source), .wants_report = true, .device = device});
  options.hardware.device = device.device;
  return study(std::move(options), context);
}

TEST_P(Studies, APortraitHasTheSameDotsInAnyChunksAsOnTheCpu) {
  for (const char* model : {"van-der-pol", "henon", "x' = x^3; y' = -1/y; range x = -2:2, y = -2:2; step 0.1"}) {
    const options::Portrait options{.members = 300,
                                    .solver = {.time = TimeSpan{0, 8}},
                                    .colour = options::Colour::time,
                                    .figure = {.size = {160, 120}}};
    DeviceOptions pieces = device();
    pieces.chunk = 70;
    pieces.launch_steps = 50;
    const std::vector<std::uint64_t> canvas = on_device(pieces, draw_portrait, model, options).tally.canvas;
    const std::vector<std::uint64_t> dots = densities(canvas);
    EXPECT_GT(std::reduce(dots.begin(), dots.end()), 300U) << model;
    EXPECT_TRUE(canvas == on_device(on("cpu"), draw_portrait, model, options).tally.canvas) << model;
  }
}

TEST_P(Studies, ASectionHasTheSameDotsAsOnTheCpu) {
  const std::string model = "x' = y; y' = 1 - y*y/4 - z; z' = (y - z)/2; angle x = 0:1; range y = -1:3, z = -1:3";
  for (const options::Section& section : {options::Section{.section = "x > 0.5"}, options::Section{.strobe = 0.7}}) {
    options::Portrait options{.members = 100, .solver = {.time = TimeSpan{0, 8}}, .figure = {.size = {160, 120}}};
    options.poincare = section;
    const std::vector<std::uint64_t> canvas = on_device(device(), draw_portrait, model, options).tally.canvas;
    const std::vector<std::uint64_t> dots = densities(canvas);
    EXPECT_GT(std::reduce(dots.begin(), dots.end()), 300U);
    EXPECT_TRUE(canvas == on_device(on("cpu"), draw_portrait, model, options).tally.canvas);
  }
}

TEST_P(Studies, BasinsPartAtTheSaddle) {
  const Basins basins = on_device(device(), draw_basins, "x' = x - x^3; y' = -y; range x = -1.5:2.5, y = -1:1",
                                  options::Basins{.figure = {.size = {160, 120}}});
  const unsigned width = basins.raster->width;
  ASSERT_GT(width, 30U);
  for (std::size_t i = 0; i < basins.labels.size(); ++i) {
    const double start = -1.5 + 4 * (static_cast<double>(i % width) + 0.5) / width;
    if (std::abs(start) < 1e-9) continue;
    ASSERT_NEAR(basins.attractors.at(basins.labels[i]).points[0][0], start < 0 ? -1 : 1, 1e-9) << i;
  }
}

class Studied {
public:
  Studied(const DeviceOptions& device, Analysis analysis, const std::string& model, const std::string& words) {
    const Members members = Request(model, words).options.members;
    study_ = on_device(
        device, study_sensitivity, model,
        options::Sensitivity{.vary = members.vary, .analysis = analysis, .samples = members.samples, .check = false});
  }
  /// Of the first measure.
  double operator()(std::size_t factor, const std::string& statistic) const {
    return study_.findings.at(0).figures.at(factor).at(std::ranges::find(study_.statistics, statistic) -
                                                       study_.statistics.begin());
  }

private:
  Study study_;
};

TEST_P(Studies, SobolAndMorrisFindTheSharesOfASum) {
  const std::string model = "y(n+1) = 1e8 + a + 2*b; param a = 0, b = 0; init y = 0; time 1; measure out = final(y)";
  const std::string words = "--vary a=uniform(0,1) --vary b=uniform(0,1) --samples 2048";
  const Studied sobol(device(), Analysis::sobol, model, words);
  EXPECT_NEAR(sobol(0, "S1"), 0.2, 0.003);
  EXPECT_NEAR(sobol(1, "ST"), 0.8, 0.003);
  EXPECT_EQ(sobol(0, "S1"), Studied(on("cpu"), Analysis::sobol, model, words)(0, "S1"));
  EXPECT_NEAR(Studied(device(), Analysis::morris, model, words)(1, "mu_star"), 2, 1e-6);
}

TEST_P(Studies, DerivativesIncludeTheShiftOfAnEvent) {
  const Studied local(device(), Analysis::local,
                      "x' = -a*x; param a = 2; init x = 1; when x < 0.5: stop; time 1; measure end = final(t)", "");
  EXPECT_CLOSE(local(0, "derivative"), -std::log(2) / 4, 1e-8);
}

} // namespace
} // namespace shoal::test
