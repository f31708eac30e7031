// Events that cannot disturb each other become one statement each.
//
// Otherwise a trigger only puts a firing into its event's queue, which is kept in parameters and sorted by due times.
// One more event then picks among those that are due, by priority, and that one runs. Triggers are read again after
// each.
#include <shoal/host/formats/sbml/events.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::sbml {
namespace {

constexpr const char* never = "1e30";

struct ReadEvent {
  std::string name;
  Math trigger, delay, priority;
  std::vector<std::pair<std::string, Math>> assignments = {};
  bool may_fire_at_start = false, persists = true, keeps_values = true;
  std::set<std::string> watches = {}, needs = {}, writes = {};
  std::optional<Phrase> time = {}; ///< If the trigger only waits for the time to reach this constant.
  bool strictly = false;           ///< It waits for it to pass that.
};

bool overlap(const std::set<std::string>& written, const std::set<std::string>& read) {
  return !written.empty() &&
         (read.contains("*") || std::ranges::any_of(written, [&](const std::string& id) { return read.contains(id); }));
}

class EventWriter {
public:
  EventWriter(const Document& document, Quantities& quantities, std::string state)
      : quantities_(quantities), state_(std::move(state)) {
    for (unsigned i = 0; i < document.model().getNumEvents(); ++i) read(*document.model().getEvent(i), i);
  }

  std::string run() {
    if (are_independent()) {
      for (const ReadEvent& event : events_) add(opening(event), actions(event, values_of(event)));
    } else {
      queue_ = quantities_.new_name("queue");
      next_ = quantities_.new_name("next_event");
      declarations_ += fmt::format("size {} = 16\nfixed {} = 0\n", queue_, next_);
      for (const ReadEvent& event : events_) enqueue(event);
      choose();
    }
    return declarations_ + statements_ + last_statements_;
  }

private:
  void read(const Event& given, unsigned position) {
    ReadEvent event{given.isSetId() ? given.getId() : fmt::format("event{}", position + 1),
                    Math::of(given.getTrigger()), Math::of(given.getDelay()), Math::of(given.getPriority())};
    if (!event.trigger) return;
    if (event.delay && event.delay.tree->isNumber() && event.delay.tree->getValue() == 0 && given.getLevel() < 3)
      event.delay = {};
    event.may_fire_at_start = given.getLevel() > 2 && !given.getTrigger()->getInitialValue();
    event.persists = given.getLevel() < 3 || given.getTrigger()->getPersistent();
    event.keeps_values = given.getUseValuesFromTriggerTime();
    event.watches = quantities_.reads(event.trigger);
    for (unsigned k = 0; k < given.getNumEventAssignments(); ++k) {
      const EventAssignment& assignment = *given.getEventAssignment(k);
      if (!assignment.isSetMath() || !event.writes.insert(assignment.getVariable()).second) continue;
      event.needs.merge(
          quantities_.reads(event.assignments.emplace_back(assignment.getVariable(), Math::of(&assignment)).second));
    }
    find_time(event);
    if (!event.assignments.empty()) events_.push_back(std::move(event));
  }

  void find_time(ReadEvent& event) {
    const ASTNode& tree = *event.trigger.tree;
    const ASTNodeType_t type = tree.getType();
    const bool rises = type == AST_RELATIONAL_GEQ || type == AST_RELATIONAL_GT;
    if (tree.getNumChildren() != 2 || (!rises && type != AST_RELATIONAL_LEQ && type != AST_RELATIONAL_LT)) return;
    const Math bound{tree.getChild(rises ? 1 : 0), event.trigger.owner};
    if (tree.getChild(rises ? 0 : 1)->getType() != AST_NAME_TIME || !quantities_.reads(bound).empty()) return;
    event.time = quantities_.write(bound);
    event.strictly = type == AST_RELATIONAL_GT || type == AST_RELATIONAL_LT;
  }

  [[nodiscard]] bool are_independent() const {
    for (const ReadEvent& a : events_) {
      if (a.delay || (a.priority && events_.size() > 1)) return false;
      for (const ReadEvent& b : events_) {
        if (&a == &b || (a.time && b.time && a.time->value && b.time->value && a.time->value != b.time->value))
          continue;
        const auto both_move = [&](const ReadEvent& c) {
          return overlap(a.writes, c.watches) && overlap(b.writes, c.watches);
        };
        if ((b.keeps_values && overlap(a.writes, b.needs)) || (!b.persists && overlap(a.writes, b.watches)) ||
            std::ranges::any_of(events_, both_move))
          return false;
      }
    }
    return true;
  }

  void add(const std::string& opening, const std::vector<std::string>& actions) {
    statements_ += fmt::format("{}: {}\n", opening, fmt::join(actions, actions.size() > 2 ? ",\n  " : ", "));
  }

  std::string opening(const ReadEvent& event) {
    if (event.time) {
      const std::string& time = event.time->text;
      if (event.time->value > 0.0) return "at " + time;
      if (event.may_fire_at_start) return fmt::format("at max({}, 0)", time);
      return event.strictly ? "at " + time : fmt::format("at if({0} > 0, {0}, -{1})", time, never);
    }
    const std::string trigger = quantities_.write(event.trigger, When::now, true).text;
    if (!event.may_fire_at_start) return "when " + trigger;
    if (armed_.empty()) {
      armed_ = quantities_.new_name("armed");
      declarations_ +=
          fmt::format("# A trigger that starts true fires if it is made false for a moment.\nfixed {} = 1\n", armed_);
      statements_ += fmt::format("at 0: {0} = 0\nwhen {0} < 1: {0} = 1\n", armed_);
    }
    return fmt::format("when {} and {} > 0", trigger, armed_);
  }

  std::vector<Phrase> values_of(const ReadEvent& event) {
    std::vector<Phrase> values;
    for (const auto& [id, math] : event.assignments) values.push_back(quantities_.write(math));
    return values;
  }

  /// When a compartment's size jumps, the amounts in it stay.
  std::vector<std::string> actions(const ReadEvent& event, const std::vector<Phrase>& values) {
    std::vector<std::string> all;
    for (std::size_t k = 0; k < values.size(); ++k) {
      const std::string& id = event.assignments[k].first;
      const Quantity& target = quantities_.at(id);
      all.push_back(
          target.variable + " = " +
          (target.is_held_as_amount() ? combined(values[k], '*', quantities_.value(target.within)) : values[k]).text);
      for (const std::string& other : quantities_.ids())
        if (const Quantity& inside = quantities_.at(other);
            inside.within == id && inside.rate && !event.writes.contains(other))
          all.push_back(inside.name + " = " +
                        combined(combined({inside.name}, '*', {target.name}), '/', values[k]).text);
    }
    return all;
  }

  void enqueue(const ReadEvent& event) {
    const std::string length = event.time ? "1" : event.delay || event.priority ? queue_ : "2";
    const std::string j = quantities_.new_name("j");
    const std::string each = fmt::format(" for {} in 1:{}", j, length);
    const std::string due = quantities_.new_name(event.name + "_due");
    const std::string when =
        event.delay ? combined({quantities_.time()}, '+', quantities_.write(event.delay)).text : "0";
    declarations_ += fmt::format("fixed {0}[0] = -{1}, {0}[{2}] = {1}{3} + 1\n", due, never, j, each);

    std::vector<Phrase> values = values_of(event);
    std::vector<std::pair<std::string, std::string>> columns = {{due, when}};
    for (std::size_t k = 0; k < values.size() && event.keeps_values; ++k) {
      if (quantities_.reads(event.assignments[k].second).empty()) continue;
      const std::string kept = quantities_.new_name(event.name + "_" + quantities_.at(event.assignments[k].first).name);
      declarations_ += fmt::format("fixed {0}[{1}] = 0 for {1} in 0:{2} + 1\n", kept, j, length);
      columns.emplace_back(kept, std::exchange(values[k], {kept + "[1]"}).text);
    }
    std::vector<std::string> joining;
    std::vector<std::string> running = actions(event, values);
    for (const auto& [column, value] : columns) {
      joining.push_back(
          fmt::format("{0}[{1}] = if({2}[{1}] <= {3}, {0}[{1}], if({2}[{1} - 1] <= {3}, {4}, {0}[{1} - 1])){5}", column,
                      j, due, when, value, each));
      running.push_back(fmt::format("{0}[{1}] = {0}[{1} + 1]{2}", column, j, each));
    }
    if (!event.time) joining.push_back(fmt::format("{0} = if({1}[{2}] < {3}, 0/0, {0})", state_, due, length, never));
    add(opening(event), joining);
    if (!event.persists && !event.time)
      add("when not " + at_least(quantities_.write(event.trigger, When::now, true), Phrase::atom),
          {fmt::format("{}[{}] = {}{}", due, j, never, each)});
    running.push_back(next_ + " = 0");
    ready_.push_back(event.delay ? fmt::format("sign({} - {}[1]) >= 0", quantities_.time(), due)
                                 : fmt::format("{}[1] < {}", due, never));
    last_statements_ += fmt::format("when {} == {}: {}\n", next_, ready_.size(), fmt::join(running, ",\n  "));
  }

  /// Equal priorities draw lots. Events with none come last, in the order written.
  void choose() {
    const auto prioritised =
        std::ranges::count_if(events_, [](const ReadEvent& event) { return static_cast<bool>(event.priority); });
    const std::string top = quantities_.new_name("top_priority");
    const std::string best = quantities_.new_name("best_claim");
    std::vector<std::string> priorities = {std::string("-") + never};
    std::vector<std::string> claims = {"0"};
    std::vector<std::string> choices;
    for (std::size_t k = 0; k < events_.size(); ++k) {
      const std::string claim = claims.emplace_back(quantities_.new_name(events_[k].name + "_claim"));
      std::string weight = fmt::format("1/{}", k + 2);
      if (events_[k].priority) {
        const std::string priority = quantities_.write(events_[k].priority).text;
        priorities.push_back(fmt::format("if({}, {}, -{})", ready_[k], priority, never));
        weight = fmt::format("if({} < {}, 0, {})", priority, top, prioritised > 1 ? "uniform(1, 2)" : "1");
      }
      declarations_ += fmt::format("{} = if({}, {}, 0)\n", claim, ready_[k], weight);
      choices.push_back(fmt::format("{}*({} == {})", k + 1, claim, best));
    }
    if (prioritised > 0) declarations_ += fmt::format("{} = max({})\n", top, fmt::join(priorities, ", "));
    declarations_ += fmt::format("{} = max({})\n", best, fmt::join(claims, ", "));
    add(fmt::format("when {} == 0 and ({})", next_, fmt::join(ready_, " or ")),
        {fmt::format("{} = ({} > 0)*max(0, {})", next_, best, fmt::join(choices, ", "))});
  }

  Quantities& quantities_;
  std::string state_;
  std::vector<ReadEvent> events_;
  std::string queue_, next_, armed_;
  std::vector<std::string> ready_;
  std::string declarations_, statements_, last_statements_;
};

} // namespace

std::string event_statements(const Document& document, Quantities& quantities, const std::string& state) {
  return EventWriter(document, quantities, state).run();
}

} // namespace shoal::sbml
