// The public C++ interface, through the shared library and the installed headers alone.
#include <shoal/host/api/studies.hpp>
#include <shoal/host/shoal.hpp>

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

namespace {

using namespace shoal::options;
using testing::ElementsAre;
using testing::HasSubstr;

Hardware cpu() { return {.device = "cpu"}; }

shoal::System decay() { return shoal::System::parse("x' = -a*x; param a = 1; init x = 1; time 1"); }
shoal::System fold() {
  return shoal::System::parse("x' = r - x^2; y' = -y; param r = 1; init x = 0, y = 1; range x = -2:2, y = -2:2");
}

template <class Body> std::string refusal(const Body& body) {
  try {
    body();
  } catch (const shoal::InputError& error) {
    return error.what();
  }
  return "nothing was refused";
}

TEST(Interface, ARunGivesRowsOrASummary) {
  shoal::options::Run options{.vary = {{"a", Grid{0, 2, 5}}}, .hardware = cpu()};
  const shoal::results::Run rows = shoal::run(decay(), options);
  ASSERT_EQ(rows.members, 5U);
  for (std::size_t i = 0; i < 5; ++i) EXPECT_NEAR(rows.table.value()["x"][i], std::exp(-0.5 * i), 1e-12);
  EXPECT_LT(rows.error.value(), 1e-10);

  options.summary = true;
  const shoal::results::Run summary = shoal::run(decay(), options);
  EXPECT_FALSE(summary.table);
  EXPECT_NEAR(summary.summary.at(0).median, std::exp(-1), 1e-12);
  EXPECT_NEAR(summary.summary.at(0).min, std::exp(-2), 1e-12);
}

TEST(Interface, SavedTimesKeepTheirOrderAndRepeats) {
  for (const shoal::Table& table : {shoal::run(decay(), {.save_at = {1, 0.5, 0.5}}).table.value(),
                                    decay().run({.options = {{"save-at", "1,0.5,0.5"}}})}) {
    ASSERT_THAT(std::vector(table.times().begin(), table.times().end()), ElementsAre(1, 0.5, 0.5));
    for (std::size_t i = 0; i < 3; ++i) EXPECT_NEAR(table.saved("x", i)[0], std::exp(-table.times()[i]), 1e-12);
  }
}

TEST(Interface, ARunCountsItsWork) {
  const shoal::results::Work work =
      shoal::run(decay(), {.vary = {{"a", Grid{1, 2, 3}}}, .solver = {.dt = 0.125}, .hardware = cpu()}).work;
  EXPECT_EQ(work.accepted_steps, 3 * 8);
  EXPECT_EQ(work.rejected_steps, 0);
  EXPECT_EQ(work.evaluations, 3 * 8 * 4);
  EXPECT_EQ(work.factorisations, 0);
}

TEST(Interface, AnInterruptedRunResumesFromItsCheckpoint) {
  const std::string path = testing::TempDir() + "shoal-" + std::to_string(getpid()) + ".checkpoint";
  shoal::options::Run options{.vary = {{"a", Grid{0, 2, 100'000}}},
                              .solver = {.dt = 2e-4},
                              .check = false,
                              .checkpoints = {.resume = true, .checkpoint = path, .checkpoint_every = 0},
                              .hardware = {"cpu", 1}};
  const auto interrupt = [&] {
    shoal::run(decay(), options, {.cancelled = [&] { return std::filesystem::exists(path); }});
  };
  ASSERT_THROW(interrupt(), shoal::Interrupted);

  shoal::options::Run other = options;
  other.seed = 3;
  EXPECT_THAT(refusal([&] { shoal::run(decay(), other); }), HasSubstr(".seed was not given and is now '3'"));
  options.checkpoints.checkpoint_every.reset();
  const shoal::results::Run resumed = shoal::run(decay(), options);
  EXPECT_GT(resumed.resumed, 0U);
  EXPECT_FALSE(std::filesystem::exists(path));
  const std::span<const double> x = resumed.table.value()["x"];
  for (std::size_t i = 0; i < x.size(); i += 41) ASSERT_NEAR(x[i], std::exp(-2.0 * i / 99'999), 1e-11) << i;
}

TEST(Interface, MessagesNameFields) {
  const auto run = [](const shoal::options::Run& options) { return refusal([&] { shoal::run(decay(), options); }); };
  EXPECT_EQ(run({.save_every = -1}), ".save_every must be a positive number, not -1");
  EXPECT_EQ(run({.vary = {{"a", Distribution{}}}}), "a distribution needs a number of samples; add .samples = 1000");
  EXPECT_THAT(run({.set = {{"b", 1}}}), HasSubstr(".set: 'b'"));
  EXPECT_THAT(run({.set = {{"a", NAN}}}), HasSubstr(".set 'a'"));
  EXPECT_THAT(run({.members = Columns{{"a", {1, 2}}, {"x", {1}}}}), HasSubstr(".members: 'x' has 1 value"));
  EXPECT_THAT(run({.figure = {.size = {0, 0}}}), HasSubstr(".size takes"));
  EXPECT_THAT(run({.hardware = {.threads = 0}}), HasSubstr(".threads"));
  EXPECT_THAT(refusal([] { shoal::equilibria(decay(), {.ranges = {{"a", 0, 1}}}); }), HasSubstr(".ranges: 'a'"));
}

TEST(Interface, EquilibriaAndTheirFold) {
  const shoal::results::Equilibria found = shoal::equilibria(fold(), {.set = {{"r", 2.25}}});
  ASSERT_EQ(found.equilibria.size(), 2U);
  EXPECT_TRUE(found.complete);
  for (const auto& one : found.equilibria) {
    EXPECT_NEAR(one.point[0], one.type == "saddle" ? -1.5 : 1.5, 1e-12);
    EXPECT_NEAR(one.eigenvalues[0].real(), one.type == "saddle" ? 3 : -1, 1e-12);
  }
  const auto diagram = shoal::bifurcation(fold(), {.vary = {{"r", Grid{-1, 1, 21}}}, .long_run = false});
  ASSERT_EQ(diagram.points.size(), 1U);
  EXPECT_EQ(diagram.points[0].type, "fold");
  EXPECT_NEAR(diagram.points[0].parameter, 0, 1e-8);
}

TEST(Interface, PicturesComeAsNumbers) {
  const Figure small{.size = {400, 300}};
  const shoal::results::Basins basins = shoal::basins(fold(), {.figure = small, .hardware = cpu()});
  ASSERT_EQ(basins.attractors.size(), 1U);
  EXPECT_NEAR(basins.attractors[0].fraction, 0.75, 0.005);
  EXPECT_EQ(basins.labels.pixels.front(), -2);
  EXPECT_EQ(basins.labels.pixels.back(), 0);

  // By then y has shrunk to less than 0.13.
  const auto [width, height, dots] =
      shoal::portrait(
          fold(), {.members = 500, .solver = {.time = TimeSpan{0, 4}}, .after = 3, .figure = small, .hardware = cpu()})
          .density;
  ASSERT_EQ(dots.size(), width * height);
  EXPECT_GT(std::ranges::max(dots), 0U);
  for (std::size_t i = 0; i < dots.size(); ++i)
    ASSERT_TRUE(dots[i] == 0 || std::abs(4 * (std::floor(1.0 * i / width) + 0.5) / height - 2) < 0.15) << i;
}

TEST(Interface, SobolIndicesOfASum) {
  const auto sum = shoal::System::parse("y(n+1) = a + 2*b; param a = 0, b = 0; init y = 0; time 1");
  const Distribution unit{Distribution::Kind::uniform, {0, 1}};
  const auto study = shoal::sensitivity(sum, {.vary = {{"a", unit}, {"b", unit}},
                                              .samples = 2048,
                                              .second_order = true,
                                              .measures = Names{"out=final(y)"},
                                              .hardware = cpu()});
  const auto& out = study.outputs.at(0);
  EXPECT_NEAR(out.mean, 1.5, 1e-3);
  EXPECT_NEAR(out.inputs.at("b").at("ST"), 0.8, 0.003);
  EXPECT_NEAR(out.pairs.at({"a", "b"}).at("S2"), 0, 0.01);
}

TEST(Interface, BenchTimesEachSize) {
  const auto timed = shoal::bench(
      decay(), {.up_to = 32, .solver = {.method = "tsit5", .precision = Precision::float64}, .hardware = cpu()});
  ASSERT_EQ(timed.timings.size(), 2U);
  EXPECT_EQ(timed.timings[1].members, 32U);
  EXPECT_EQ(timed.timings[1].method, "tsit5");
}

TEST(Interface, RequestsSpeakTheCommandLinesTerms) {
  const shoal::Table table = decay().run({.set = {{"x", 2}}, .vary = {{"a", "0:2:3"}}, .options = {{"time", "1/2"}}});
  EXPECT_NEAR(table["x"][2], 2 * std::exp(-1), 1e-12);
  EXPECT_THAT(fold().report("equilibria"), HasSubstr(R"("type": "saddle")"));
  EXPECT_THAT(refusal([] { (void)decay().run({.options = {{"tme", "3"}}}); }), HasSubstr("did you mean '--time'"));
  EXPECT_THAT(refusal([] { decay().report("run", {.options = {{"checkpoint", "/missing/c"}}}); }),
              HasSubstr("/missing/c"));
}

} // namespace
