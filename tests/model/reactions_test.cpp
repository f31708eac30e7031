// What reactions mean, and what is refused in them.
#include "../support/solve.hpp"

#include <shoal/host/ensemble/planning/pilot.hpp>
#include <shoal/host/formats/formats.hpp>

namespace shoal::test {
namespace {

using testing::ElementsAre;

Model network(const std::string& text) { return parse_model({"m", text}); }

Point rates_of(const std::string& text, const Point& x) { return Flow(network(text)).rates(0, x); }

TEST(Reactions, GiveTheirSpeciesEquations) {
  const Model model = network("param beta = 2\nreaction infection = S + I -> 2 I: beta*S*I\nreaction I → R: I\n"
                              "cases' = infection");
  EXPECT_THAT(model.state_names(), ElementsAre("S", "I", "R", "cases"));
  EXPECT_THAT(Flow(model).rates(0, {3, 5, 0, 0}), ElementsAre(-30, 25, 5, 30));
  const Reaction& infection = model.reactions.at(0);
  ASSERT_EQ(infection.reactants.size(), 2U);
  ASSERT_EQ(infection.products.size(), 1U);
  EXPECT_EQ(infection.products[0].state, 1U);
  EXPECT_EQ(model.value(infection.products[0].count), 2);
}

TEST(Reactions, TakeCoefficientsInAnyForm) {
  for (const auto& [side, count] : {std::pair{"2 B", 2.0},
                                    {"2B", 2},
                                    {"2*B", 2},
                                    {"B + B", 2},
                                    {"0.5 B", 0.5},
                                    {"1/4 B", 0.25},
                                    {"n B", 3},
                                    {"2*n*B", 6},
                                    {"(n - 4) B", -1},
                                    {"(A + 1) B", 8},
                                    {"0 B", 0}})
    EXPECT_THAT(rates_of(std::string("param n = 3; reaction A -> ") + side + ": 1", {7, 0}), ElementsAre(-1, count))
        << side;
}

TEST(Reactions, LeaveParametersFormulasAndCatalystsAlone) {
  EXPECT_THAT(rates_of("param X = 2; output Y = 3; reaction X + Y + E -> E + P: X*Y/E", {0, 0}),
              ElementsAre(0, INFINITY));
}

TEST(Reactions, ChangeAConcentrationByTheRateOverItsVolume) {
  const char* text = "fixed V = 4; species B in V; species idle, A; reaction A -> 2 B: A; reaction 0 -> A: 1";
  EXPECT_THAT(network(text).state_names(), ElementsAre("B", "idle", "A"));
  EXPECT_THAT(rates_of(text, {0, 0, 6}), ElementsAre(3, 0, -5));
}

TEST(Reactions, RunOverArrays) {
  const char* text = "size N = 3; reaction hop[j] = X[j + 1] -> X[j] + Y: j*X[j + 1] for j in 1:N - 1\n"
                     "all' = sum(hop); last' = hop[N - 1]";
  EXPECT_THAT(network(text).state_names(), ElementsAre("X[1]", "X[2]", "X[3]", "Y", "all", "last"));
  EXPECT_THAT(rates_of(text, {1, 10, 100, 0, 0, 0}), ElementsAre(10, 190, -200, 210, 210, 200));
  EXPECT_THAT(rates_of("species X[j] in j for j in 1:2; reaction X[1] -> X[2]: 1", {0, 0}), ElementsAre(-1, 0.5));
}

TEST(Reactions, ShareTheNoiseOfTheirRate) {
  const Model model = network("noise W; reaction A -> 2 B: 5 + 3*W");
  ASSERT_EQ(model.diffusion.size(), 2U);
  EXPECT_EQ(model.value(model.diffusion[0].factor), -3);
  EXPECT_EQ(model.value(model.diffusion[1].factor), 6);
  EXPECT_EQ(model.value(model.reactions[0].rate), 5);
}

TEST(Reactions, AreKeywordsOnlyWhereThatMakesSense) {
  EXPECT_THAT(rates_of("reaction = 2; species' = reaction", {0}), ElementsAre(2));
  EXPECT_THAT(rates_of("species(u) = 2*u; reaction' = species(reaction)", {3}), ElementsAre(6));
  EXPECT_THAT(rates_of("reaction species -> reaction: in; param in = 1", {0, 0}), ElementsAre(-1, 1));
  EXPECT_THAT(rates_of("x' = x<-1", {-2}), ElementsAre(1));
}

TEST(Reactions, NameEachFault) {
  for (const auto& [text, cause] : {std::pair{"reaction A <-> B: 1", "net rate"},
                                    {"reaction A ⇌ B: 1", "net rate"},
                                    {"reaction A <=> B: 1", "net rate"},
                                    {"reaction A => B: 1", "expected '->'"},
                                    {"reaction A --> B: 1", "expected '->'"},
                                    {"reaction A -> ∅: 1", "as 0"},
                                    {"reaction A -> : 1", "0 for an empty side"},
                                    {"reaction A -> B", "whole rate"},
                                    {"reaction A -> B; k*A", "whole rate"},
                                    {"reaction A -> B -> C: 1", "one arrow"},
                                    {"reaction J0: A -> B: 1", "before '='"},
                                    {"A + B -> C: 1", "its keyword"},
                                    {"J0: A => B; k*A", "its keyword"},
                                    {"0 -> A: 1", "its keyword"},
                                    {"X[1] -> A: 1", "its keyword"},
                                    {"reaction A -> 2E1: 1", "a species after"},
                                    {"reaction A -> B/2: 1", "a species after"},
                                    {"reaction A -> 0: 1; reaction A B -> 0: 1", "'+' is missing"},
                                    {"reaction A -> B: 1; A' = 1", "has an equation"},
                                    {"A' = 1; reaction A -> B: 1", "has an equation"},
                                    {"x(n+1) = x; reaction A -> B: 1", "is a map"},
                                    {"param A = 1; reaction A -> 0: 1", "change nothing"},
                                    {"reaction A -> 0: uniform(0, 1)", "random"},
                                    {"reaction A -> 0: A'", "circle"},
                                    {"reaction v = A -> 0: v", "circle"},
                                    {"reaction A = A -> 0: 1", "cannot be a species too"},
                                    {"reaction v = X[j] -> 0: 1 for j in 1:2", "v[j]"},
                                    {"species A in 1 + t", "a volume may use"},
                                    {"species A; species A", "twice"},
                                    {"species A = 1", "'init'"}})
    EXPECT_THAT(refusal([&] { network(text); }), HasSubstr(cause)) << text;
}

} // namespace
} // namespace shoal::test
