// What portraits, basins and studies add to the kernels, on each back end.
#include "../support/solve.hpp"

#include <shoal/host/studies/basins/basins.hpp>
#include <shoal/host/studies/portrait/portrait.hpp>
#include <shoal/host/studies/sensitivity/study.hpp>

#include <cmath>
#include <numeric>

namespace shoal::test {
namespace {

SHOAL_BACKEND_SUITE(Studies);

template <class Options> Options small_picture(const Request& request) {
  Options options;
  options.solver = request.options;
  options.style.width = 64;
  options.style.height = 48;
  options.full_size = true;
  return options;
}

TEST_P(Studies, APortraitHasTheSameDotsInAnyChunksAsOnTheCpu) {
  for (const char* model : {"van-der-pol", "henon", "x' = x^3; y' = -1/y; range x = -2:2, y = -2:2; step 0.1"}) {
    const Request request(model, "--time 8");
    auto options = small_picture<PortraitOptions>(request);
    options.members = 300;
    options.shade = kernel::Shade::time;
    DeviceOptions pieces = device();
    pieces.chunk = 70;
    pieces.launch_steps = 50;
    Scene scene(request.model, options, {});
    const Portrait here = draw_portrait(scene, options, *open_device(pieces, 0));
    EXPECT_GT(std::reduce(here.density.begin(), here.density.end()), 300U) << model;
    EXPECT_TRUE(here.account.canvas == draw_portrait(scene, options, *open_device(on("cpu"), 0)).account.canvas)
        << model;
  }
}

TEST_P(Studies, BasinsPartAtTheSaddle) {
  const Request request("x' = x - x^3; y' = -y; range x = -1.5:2.5, y = -1:1", "");
  const auto options = small_picture<PictureOptions>(request);
  Scene scene(request.model, options, {});
  const Basins basins = draw_basins(scene, options, *open_device(device(), 0));
  for (std::size_t i = 0; i < basins.labels.size(); ++i)
    ASSERT_NEAR(basins.attractors.at(basins.labels[i]).points[0][0], i % 64 < 24 ? -1 : 1, 1e-9) << i;
}

class Studied {
public:
  Studied(const DeviceOptions& device, Analysis analysis, const std::string& model, const std::string& words) {
    const Request request(model, words);
    StudyOptions options;
    options.run = request.options;
    options.analysis = analysis;
    study_ = run_study(request.model, options, *open_device(device, 0));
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
