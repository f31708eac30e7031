// What the model language means, and what it refuses.
#include "../support/expressions.hpp"
#include "../support/solve.hpp"

#include <shoal/host/formats/formats.hpp>
#include <shoal/host/formats/text/reader.hpp>
#include <shoal/host/model/derivative.hpp>
#include <shoal/host/model/evaluate.hpp>

#include <rapidcheck/gtest.h>

#include <cmath>

namespace shoal::test {

inline Model model_of(const std::string& text) { return parse_model({"m.model", text}); }

TEST(Language, ArithmeticReadsAsOnPaper) {
  for (const auto& [text, value] : {std::pair{"1/2", 0.5},
                                    {"-2^2", -4},
                                    {"2^3^2", 512},
                                    {"2**-1", 0.5},
                                    {"1 - 2 - 3", -4},
                                    {"8/4/2", 1},
                                    {"mod(-1, 3)", 2},
                                    {"if(1 < 2 and not 2 < 1, 3, 4)", 3},
                                    {"3² − 2·2 × 2", 1},
                                    {"ln(exp(2))", 2},
                                    {"min(3, 1, 2)", 1},
                                    {".5e1", 5}})
    EXPECT_DOUBLE_EQ(parse_constant(text, "test"), value) << text;
}

TEST(Language, StatesKeepTheOrderOfTheirEquations) {
  const Model model = model_of("size M = 2\nb'' = -b +\n  1\ndα/dt = (1\n)\nK[j]′ = j for j in 1:M # note\nstep' = 0");
  EXPECT_THAT(model.state_names(), testing::ElementsAre("b", "b'", "α", "K[1]", "K[2]", "step"));
}

TEST(Language, OwnNamesHideBuiltInsAndParametersFollowEachOther) {
  const std::string text = "x' = 0; param b = twice(pi), pi = 3; twice(u) = 2*u";
  EXPECT_THAT(model_of(text).parameter_values(), testing::ElementsAre(6, 3));
  EXPECT_THAT(parse_model({"m", text}, {{{"pi", 5}}, {}}).parameter_values(), testing::ElementsAre(10, 5));
}

TEST(Language, AnErrorShowsItsPlaceAndTheNearestName) {
  EXPECT_EQ(refusal([] { model_of("param beta = 1\nx' = -bta*x"); }),
            "m.model:2:7: unknown name 'bta'; did you mean 'beta'?\n  x' = -bta*x\n        ^");
}

TEST(Language, EachFaultIsNamedWithItsLine) {
  const std::vector<std::pair<std::string, std::string>> faults = {
      {"y' = 2x", "2*x"},
      {"y' = (1", "never closed"},
      {"y' = 1 +", "expected"},
      {"x' = 2", "twice"},
      {"param x = 1", "twice"},
      {"a = b; b = a", "circle"},
      {"param a = b, b = a", "circle"},
      {"K[j]' = K[j+1] for j in 1:3", "index 4"},
      {"y(n+1) = y", "never both"},
      {"init x = t", "numbers and parameters"},
      {"y' = sin(1, 2)", "1 argument"},
      {"y' = uniform(0, 1)", "random"},
      {"y' = 1e999", "range"},
      {"measure m = max(z)", "unknown name"},
      {"measure m = x", "one number per member"},
      {"f = x; when x > 1: f = 0", "a formula"},
      {"when x == 1: stop", "exactly equal"},
      {"range x = 2:1", "lower to a higher"},
      {"f(u) = f(u); y' = f(1)", "circle"},
      {"y' = " + std::string(5000, '(') + "1" + std::string(5000, ')'), "levels deep"},
      {"K[j]' = 0 for j in 1:1e8", "at most"}};
  for (const auto& fault : faults)
    EXPECT_THAT(refusal([&] { model_of("x' = 1\n" + fault.first); }),
                testing::AllOf(testing::StartsWith("m.model:"), HasSubstr(fault.second)))
        << fault.first;
}

TEST(Language, ARunRefusesWhatItCannotSolve) {
  const auto refused = [](const std::string& model, const std::string& words) {
    return refusal([&] {
      const Request request(model, words);
      const Plan plan(request.model, request.options);
    });
  };
  EXPECT_THAT(refused("x' = 1", ""), HasSubstr("-e:1:1: 'x' has no initial value"));
  EXPECT_THAT(refused("x' = 1; init x = 0; every 0: x = 0", ""),
              HasSubstr("-e:1:27: the period of 'every' must be a positive"));
  EXPECT_THAT(refused("henon", "--method tsit5"), HasSubstr("is a map"));
  EXPECT_THAT(refused("sir", "--dt 0"), HasSubstr("positive"));
  EXPECT_THAT(refused("sir", "--dt 0/0"), HasSubstr("not a finite number"));
  EXPECT_THAT(refused("sir", "--vary S=0:1:1e10 --vary I=0:1:1e10"), HasSubstr("too many"));
  EXPECT_THAT(refused("sir", "--vary beta=loguniform(-1,10) --samples 4"), HasSubstr("must be positive"));
}

TEST(Language, CountersHoldMoreThan32BitsOfSteps) {
  const Request request("x' = 1; init x = 0", "--time 1e10 --dt 1");
  EXPECT_EQ(Plan(request.model, request.options).job.steps, 10'000'000'000U);
}

TEST(Language, EveryCatalogueModelHasItsDefaults) {
  for (const CatalogueEntry& entry : catalogue()) {
    const Model model = parse_model(find_model(entry.name));
    EXPECT_TRUE(model.end && !model.measures.empty()) << entry.name;
    for (const State& state : model.states) EXPECT_TRUE(state.initial && state.range) << entry.name;
  }
}

TEST(Builder, ServesAReaderOfAnotherFormat) {
  const auto source = std::make_shared<Source>(Source{"m.other", "anything"});
  const Place place{source, 0};
  ModelBuilder builder(source, ModelKind::flow);
  const Variable x = builder.add_state("x", place);
  const Variable k = builder.add_parameter("k", place);
  builder.formulas["flux"] = builder.graph().make(Op::mul, builder.leaf(k), builder.leaf(x));
  builder.set_rate(x.index, builder.graph().make(Op::neg, builder.formulas["flux"]));
  builder.set_value(k, builder.graph().constant(2), place);
  EXPECT_THAT(refusal([&] { builder.set_value(x, builder.leaf(x), place); }), HasSubstr("m.other:1:1: an initial"));
  const Model model = finish_with_options(builder, {{{"k", 3}}, std::vector<std::string>{"max(flux - 2*x')"}});
  const Tape tape(model.graph, {&model.reductions.at(0).argument, 1});
  EXPECT_EQ(tape.values([&](const Node& leaf) { return leaf.op == Op::state ? 5 : model.parameter_values()[0]; })[0],
            45);
}

RC_GTEST_PROP(Language, AnyTextIsAModelOrAPlacedError, ()) {
  const std::vector<std::string> words = {"x",   "'",   "=",   "(",  ")", "[", "]",     "1",      "+",
                                          "^",   ",",   ";",   "\n", " ", ":", "when ", "param ", "for ",
                                          "in ", "sum", "max", "n",  "<", "é", "\xff"};
  std::string text = "x' = ";
  for (const std::string& word : *rc::gen::container<std::vector<std::string>>(rc::gen::elementOf(words))) text += word;
  const std::string message = refusal([&] { model_of(text); });
  RC_ASSERT(message.starts_with("m.model:") || message == "nothing was refused");
}

RC_GTEST_PROP(Derivatives, AgreeWithDifferences, (unsigned seed)) {
  std::mt19937 random(seed);
  Model model = model_of("param a = 1.25; x' = " + random_expression(random, 3, true) + "; y' = 0");
  const Expr f = model.states[0].rate;
  const Tape tape(model.graph, std::array{f, differentiate(model.graph, {&f, 1}, Op::state, 0)[0]});
  const auto at = [&](double x) {
    return tape.values(
        [&](const Node& leaf) { return leaf.op != Op::state ? 1.25 : std::array{x, -0.6}.at(leaf.index); });
  };
  const double x = std::uniform_real_distribution(-1.0, 1.0)(random);
  RC_ASSERT(std::abs(at(x)[1] - (at(x + 1e-6)[0] - at(x - 1e-6)[0]) / 2e-6) <
            1e-6 * (1 + std::abs(at(x)[0]) + std::abs(at(x)[1])));
}

} // namespace shoal::test
