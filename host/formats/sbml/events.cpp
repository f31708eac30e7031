// Each event becomes one statement, with only those qualifiers that can make a difference in this model.
#include <shoal/host/formats/sbml/events.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::sbml {
namespace {

using Ids = std::set<std::string>;

/// A trigger that only compares the time with a constant.
struct Clock {
  enum class Kind : std::uint8_t { equals, reaches, passes };
  Phrase time;
  Kind kind;
};

struct ReadEvent {
  const Event* element;
  Math trigger, delay, priority;
  std::vector<std::pair<std::string, Math>> assignments = {};
  bool may_fire_at_start = false, persists = true, keeps_values = true;
  Ids watches = {}, writes = {};
  std::optional<Clock> clock = {};
};

bool overlap(const Ids& written, const Ids& read) {
  return !written.empty() &&
         (read.contains("*") || std::ranges::any_of(written, [&](const std::string& id) { return read.contains(id); }));
}

/// Whether one of two different events may run while the other waits.
bool may_coincide(const ReadEvent& a, const ReadEvent& b) {
  if (&a == &b) return false;
  const auto time_of = [](const ReadEvent& event) {
    return event.clock && !event.delay ? event.clock->time.value : std::nullopt;
  };
  return !time_of(a) || !time_of(b) || time_of(a) == time_of(b);
}

std::string without_brackets(const std::string& text) {
  int depth = 0;
  for (std::size_t i = 0; i + 1 < text.size(); ++i) {
    depth += int{text[i] == '('} - int{text[i] == ')'};
    if (depth == 0) return text;
  }
  return depth == 0 ? text : text.substr(1, text.size() - 2);
}

class EventWriter {
public:
  EventWriter(const Document& document, Quantities& quantities) : quantities_(quantities) {
    for (unsigned i = 0; i < document.model().getNumEvents(); ++i) read(*document.model().getEvent(i));
  }

  std::string run() {
    std::vector<std::string> heads;
    std::vector<std::string> bodies;
    for (const ReadEvent& event : events_) {
      heads.push_back(opening(event) + qualifiers(event));
      const std::vector<std::string> all = actions(event);
      bodies.push_back(fmt::format("{}", fmt::join(all, all.size() > 2 ? ",\n  " : ", ")));
    }
    std::string text;
    if (!has_queues_ && may_hide_a_trigger()) {
      text = "# With a delay, even of 0, events run one at a time, and conditions are read after each.\n";
      heads[0] += " after 0";
    }
    for (std::size_t k = 0; k < events_.size(); ++k)
      text += fmt::format("{}: {}{}\n", heads[k], bodies[k], remark(*events_[k].element));
    return text;
  }

private:
  void read(const Event& given) {
    ReadEvent event{&given, Math::of(given.getTrigger()), Math::of(given.getDelay()), Math::of(given.getPriority())};
    if (!event.trigger) return;
    if (event.delay && event.delay.tree->isNumber() && event.delay.tree->getValue() == 0) event.delay = {};
    event.may_fire_at_start = given.getLevel() > 2 && !given.getTrigger()->getInitialValue();
    event.persists = given.getLevel() < 3 || given.getTrigger()->getPersistent();
    event.keeps_values = given.getUseValuesFromTriggerTime();
    event.watches = quantities_.reads(event.trigger);
    for (unsigned k = 0; k < given.getNumEventAssignments(); ++k) {
      const EventAssignment& assignment = *given.getEventAssignment(k);
      if (!assignment.isSetMath() || !event.writes.insert(assignment.getVariable()).second) continue;
      event.assignments.emplace_back(assignment.getVariable(), Math::of(&assignment));
    }
    event.clock = clock_of(event.trigger);
    // Such a trigger turns false at once, and cancels what has to wait.
    if (event.clock && event.clock->kind == Clock::Kind::equals && event.delay && !event.persists) event.clock.reset();
    if (!event.assignments.empty()) events_.push_back(std::move(event));
  }

  std::optional<Clock> clock_of(const Math& trigger) {
    const ASTNode& tree = *trigger.tree;
    if (!tree.isRelational() || tree.getNumChildren() != 2) return std::nullopt;
    const bool time_is_left = tree.getChild(0)->getType() == AST_NAME_TIME;
    if (!time_is_left && tree.getChild(1)->getType() != AST_NAME_TIME) return std::nullopt;
    const Math bound{tree.getChild(time_is_left ? 1 : 0), trigger.owner};
    if (!quantities_.reads(bound).empty()) return std::nullopt;
    const ASTNodeType_t type = tree.getType();
    const Phrase time = quantities_.write(bound);
    if (type == AST_RELATIONAL_EQ) return Clock{time, Clock::Kind::equals};
    if (type == (time_is_left ? AST_RELATIONAL_GEQ : AST_RELATIONAL_LEQ)) return Clock{time, Clock::Kind::reaches};
    if (type == (time_is_left ? AST_RELATIONAL_GT : AST_RELATIONAL_LT)) return Clock{time, Clock::Kind::passes};
    return std::nullopt;
  }

  /// Whether another event may change one of these while this one waits.
  [[nodiscard]] bool is_disturbed(const ReadEvent& event, const Ids& read) const {
    return std::ranges::any_of(
        events_, [&](const ReadEvent& other) { return may_coincide(other, event) && overlap(other.writes, read); });
  }

  /// Whether two events of one instant may turn a trigger true and false again.
  [[nodiscard]] bool may_hide_a_trigger() const {
    for (const ReadEvent& watcher : events_) {
      std::vector<const ReadEvent*> movers;
      for (const ReadEvent& event : events_) {
        if (!overlap(event.writes, watcher.watches)) continue;
        if (std::ranges::any_of(movers, [&](const ReadEvent* other) { return may_coincide(event, *other); }))
          return true;
        movers.push_back(&event);
      }
    }
    return false;
  }

  std::string opening(const ReadEvent& event) {
    const std::string from_start = event.may_fire_at_start ? " from start" : "";
    if (!event.clock) return "when " + without_brackets(quantities_.write_trigger(event.trigger).text) + from_start;
    const auto& [time, kind] = *event.clock;
    if (time.value > 0.0) return "at " + time.text;
    if (event.may_fire_at_start && kind != Clock::Kind::equals)
      return time.value ? "at 0" : fmt::format("at max({}, 0)", time.text);
    if (event.may_fire_at_start || kind == Clock::Kind::passes) return "at " + time.text;
    // This does not fire if the time is that of the start.
    return fmt::format("when {} == {}", quantities_.time(), time.text);
  }

  std::string qualifiers(const ReadEvent& event) {
    std::string text;
    if (event.delay) text += " after " + quantities_.write(event.delay).text;
    const auto competes = [&](const ReadEvent& other) { return may_coincide(event, other); };
    if (event.priority && std::ranges::any_of(events_, competes))
      text += " priority " + quantities_.write(event.priority).text;
    if (!event.persists && !event.clock && (event.delay || is_disturbed(event, event.watches))) text += " cancellable";
    has_queues_ = has_queues_ || !text.empty();
    return text;
  }

  Phrase value_of(const ReadEvent& event, const Math& math) {
    Phrase value = quantities_.write(math);
    const Ids read = quantities_.reads(math);
    // If it is triggered twice before it runs, the first firing changes what the second reads.
    const bool disturbs_itself = overlap(event.writes, read) && is_disturbed(event, event.watches);
    if (!event.keeps_values || read.empty() || !(event.delay || disturbs_itself || is_disturbed(event, read)))
      return value;
    has_queues_ = true;
    return {"at_trigger(" + value.text + ")"};
  }

  /// When a compartment's size jumps, the amounts in it stay. A concentration that is assigned along with the size
  /// gives an amount by the old size.
  std::vector<std::string> actions(const ReadEvent& event) {
    std::map<std::string, Phrase> values;
    for (const auto& [id, math] : event.assignments) values.emplace(id, value_of(event, math));
    const auto amount = [&](const Quantity& species, const Phrase& concentration) {
      return combined(concentration, '*', quantities_.value(species.within));
    };
    const auto diluted = [&](const Quantity& species, const Phrase& concentration) {
      return combined(amount(species, concentration), '/', values.at(species.within));
    };
    std::vector<std::string> all;
    for (const auto& [id, math] : event.assignments) {
      const Quantity& target = quantities_.at(id);
      Phrase value = values.at(id);
      if (target.is_held_as_amount()) value = amount(target, value);
      else if (values.contains(target.within)) value = diluted(target, value);
      all.push_back(target.variable + " = " + value.text);
      if (target.element->getTypeCode() != SBML_COMPARTMENT) continue;
      for (const std::string& other : quantities_.ids())
        if (const Quantity& inside = quantities_.at(other);
            inside.within == id && inside.rate && !values.contains(other))
          all.push_back(inside.name + " = " + diluted(inside, {inside.name}).text);
    }
    return all;
  }

  Quantities& quantities_;
  std::vector<ReadEvent> events_;
  bool has_queues_ = false; ///< What has been written makes the events run one at a time.
};

} // namespace

std::string event_statements(const Document& document, Quantities& quantities) {
  return EventWriter(document, quantities).run();
}

} // namespace shoal::sbml
