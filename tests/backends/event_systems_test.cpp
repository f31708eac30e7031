// Random systems of events, against a simulator that shares no code with Shoal. All their numbers are halves, so many
// firings coincide and nothing is rounded.
#include "../support/solve.hpp"

#include <shoal/host/ensemble/planning/pilot.hpp>

#include <fmt/format.h>

#include <random>

namespace shoal::test {
namespace {

constexpr int variables = 3, modulus = 7, history_modulus = 100'003;
constexpr double span = 12.25;

/// Its action is `target = mod(own + 2*source + 1, modulus)`, and it leaves its number in the history.
struct Rule {
  double period; ///< 0 if it waits for `watched > threshold`.
  int watched, threshold, target, source;
  double delay;
  bool delay_varies; ///< It is longer by half the source.
  std::optional<int> priority;
  bool cancellable, from_start, keeps_value;
};

using Values = std::array<int, variables + 1>; ///< The last is the history.

std::vector<Rule> random_rules(unsigned seed, int count) {
  std::mt19937 random(seed);
  const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
  std::vector<Rule> rules;
  for (int k = 0; k < count; ++k) {
    const bool timed = k == 0 || below(4) == 0;
    rules.push_back({.period = timed ? 0.5 * (1 + below(4)) : 0,
                     .watched = below(variables),
                     .threshold = 1 + below(4),
                     .target = below(variables),
                     .source = below(variables),
                     .delay = 0.5 * std::max(0, below(5) - 1),
                     .delay_varies = below(4) == 0,
                     .priority = below(3) > 0 ? std::optional(count * below(3) + k) : std::nullopt,
                     .cancellable = !timed && below(2) == 0,
                     .from_start = !timed && below(2) == 0,
                     .keeps_value = below(2) == 0});
  }
  return rules;
}

std::string text_of(const std::vector<Rule>& rules) {
  std::string text = fmt::format(
      "v[j]' = 0 for j in 0:{0}; h' = 0; init v[j] = 2*j + 1 for j in 0:{0}, h = 0; time {1}\n", variables - 1, span);
  for (std::size_t k = 0; k < rules.size(); ++k) {
    const Rule& rule = rules[k];
    text += rule.period > 0 ? fmt::format("every {}", rule.period)
                            : fmt::format("when v[{}] > {}", rule.watched, rule.threshold);
    if (rule.delay_varies) text += fmt::format(" after {} + v[{}]/2", rule.delay, rule.source);
    else if (rule.delay > 0 || k == 0) text += fmt::format(" after {}", rule.delay);
    if (rule.priority) text += fmt::format(" priority {}", *rule.priority);
    text += std::string(rule.cancellable ? " cancellable" : "") + (rule.from_start ? " from start" : "");
    text += fmt::format(": v[{0}] = mod(v[{0}] + 2*{1}(v[{2}]) + 1, {3}), h = mod(31*h + {4}, {5})\n", rule.target,
                        rule.keeps_value ? "at_trigger" : "", rule.source, modulus, k + 1, history_modulus);
  }
  return text;
}

class Simulator {
public:
  explicit Simulator(std::vector<Rule> rules) : rules_(std::move(rules)) {
    for (const Rule& rule : rules_) held_.push_back(holds(rule) && !rule.from_start);
  }

  /// Nothing if the events pile up.
  std::optional<Values> run() {
    constexpr std::size_t most_firings = 30;
    for (int half = 0; half < 2 * span; ++half) {
      now_ = 0.5 * half;
      for (std::size_t k = 0; k < rules_.size(); ++k)
        if (rules_[k].period > 0 && now_ > 0 && std::fmod(now_, rules_[k].period) == 0) trigger(k);
      read_conditions();
      for (std::size_t count = 0; run_next(); ++count) {
        read_conditions();
        if (count > most_firings || waiting_.size() > most_firings) return std::nullopt;
      }
    }
    return values_;
  }

private:
  struct Firing {
    std::size_t rule;
    double due;
    int source;
  };

  [[nodiscard]] bool holds(const Rule& rule) const {
    return rule.period == 0 && values_.at(rule.watched) > rule.threshold;
  }

  void trigger(std::size_t k) {
    const int source = values_.at(rules_[k].source);
    waiting_.push_back({k, now_ + rules_[k].delay + (rules_[k].delay_varies ? 0.5 * source : 0), source});
  }

  void read_conditions() {
    for (std::size_t k = 0; k < rules_.size(); ++k) {
      const bool is_true = holds(rules_[k]);
      if (is_true && !held_[k]) trigger(k);
      if (!is_true && rules_[k].cancellable) std::erase_if(waiting_, [&](const Firing& one) { return one.rule == k; });
      held_[k] = is_true;
    }
  }

  bool run_next() {
    const auto next = std::ranges::min_element(waiting_, {}, [&](const Firing& one) {
      return std::tuple(one.due, -rules_[one.rule].priority.value_or(-1), one.rule);
    });
    if (next == waiting_.end() || next->due > now_) return false;
    const Rule& rule = rules_[next->rule];
    const int source = rule.keeps_value ? next->source : values_.at(rule.source);
    values_.at(rule.target) = (values_.at(rule.target) + 2 * source + 1) % modulus;
    values_.back() = (31 * values_.back() + static_cast<int>(next->rule) + 1) % history_modulus;
    waiting_.erase(next);
    return true;
  }

  std::vector<Rule> rules_;
  std::vector<bool> held_;
  std::vector<Firing> waiting_;
  Values values_ = {1, 3, 5, 0};
  double now_ = 0;
};

SHOAL_BACKEND_SUITE(EventSystems);

TEST_P(EventSystems, RunAsSimulated) {
  for (unsigned seed = 0, checked = 0; checked < 3; ++seed) {
    const std::vector<Rule> rules = random_rules(seed, 7);
    const std::optional<Values> expected = Simulator(rules).run();
    if (!expected) continue;
    ++checked;
    const Solved run = solve(text_of(rules), checked == 2 ? "--method tsit5" : "--dt 0.7");
    EXPECT_EQ(run("h"), expected->back()) << text_of(rules);
    EXPECT_EQ(run("v[0]"), expected->front());
  }
}

/// The pilot runs the same lowered events, and needs no compile.
TEST(EventSystemsOnTheHost, RunAsSimulated) {
  int checked = 0;
  for (unsigned seed = 0; seed < 150; ++seed) {
    const std::vector<Rule> rules = random_rules(seed, 2 + static_cast<int>(seed % 5));
    const std::optional<Values> expected = Simulator(rules).run();
    if (!expected) continue;
    ++checked;
    const PilotOptions options{.scale = Point(variables + 1, 1), .span = span, .with_events = true};
    const Orbit orbit = Flow(Request(text_of(rules), "").model).follow({1, 3, 5, 0}, options);
    ASSERT_THAT(orbit.points.back(), testing::ElementsAreArray(*expected)) << text_of(rules);
  }
  EXPECT_GT(checked, 100);
}

} // namespace
} // namespace shoal::test
