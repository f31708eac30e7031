// A trigger only puts a firing into its event's queue. One more event, the dispatcher, is due whenever the earliest
// firing is; it chooses one of those that are due and runs it. An integrator reads all conditions after each round of
// events, so it reads them after each firing, as SBML demands (Level 3 Version 2, section 4.12.7).
//
// Within a round the plain events fire in this order: those that end the member, those that mark an instant, the
// triggers and cancellations, the end of the instants, the dispatcher.
#include <shoal/host/model/lowering.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <set>

namespace shoal {
namespace {

/// Times that differ by no more than so many roundings are one instant. It must exceed the kernels' own allowance.
constexpr double roundings_in_instant = 16;
constexpr std::size_t max_records = 100'000;

using Actions = std::vector<std::pair<Variable, Expr>>;

/// The leaves of one kind that the actions read.
std::vector<Expr> leaves_of(const Graph& graph, const Actions& actions, Op kind) {
  std::vector<Expr> values;
  for (const auto& [target, value] : actions) values.push_back(value);
  std::vector<Expr> leaves = graph.reachable(values);
  std::erase_if(leaves, [&](Expr e) { return graph[e].op != kind; });
  return leaves;
}

/// Whether two events may have the same priority.
bool may_tie(const Model& model) {
  std::set<double> numbers;
  std::size_t count = 0;
  for (const Event& event : model.events) {
    if (!event.priority) continue;
    ++count;
    if (const std::optional<double> number = model.graph.constant_value(*event.priority)) numbers.insert(*number);
  }
  return count > 1 && numbers.size() < count;
}

class Lowering {
public:
  Lowering(const Model& stated, double epsilon, bool with_derivatives)
      : with_derivatives_(with_derivatives && !stated.is_map()), stated_(stated), model_(stated), g_(model_.graph),
        zero_(g_.constant(0)), one_(g_.constant(1)), infinity_(g_.constant(INFINITY)), at_once_(g_.constant(-INFINITY)),
        time_(g_.leaf(Op::time)), start_(add_record(0)), direction_(add_record(1)), fault_(add_record(0)),
        stopped_(add_record(0)), now_(along_run(time_)) {
    const Expr size = g_.make(Op::add, g_.make(Op::abs, time_), g_.make(Op::abs, start_));
    rounding_ = stated.is_map() ? zero_ : g_.make(Op::mul, g_.constant(roundings_in_instant * epsilon), size);
    for (std::size_t k = 0; k < stated.events.size(); ++k)
      for (const auto& [target, value] : stated.events[k].actions) writers_[leaf_of(target)].insert(k);
  }

  LoweredModel run() {
    std::vector<Event> triggers = stated_.events;
    for (Event& event : triggers) mark_instants(event);
    if (has_queues(stated_)) triggers = enqueuing(triggers);
    model_.events = endings();
    for (const std::vector<Event>* part : {&markers_, &triggers})
      model_.events.insert(model_.events.end(), part->begin(), part->end());
    if (!marks_.empty()) model_.events.push_back(end_of_instants());
    if (!queues_.empty()) add_dispatcher();
    return {std::move(model_), fault_};
  }

private:
  /// One field of all the firings in a queue, the next one's first.
  struct Column {
    std::vector<Expr> slots;
    Expr joining; ///< The value of a firing that joins.
  };

  struct Queue {
    const Event* event;
    Expr length;
    std::vector<Column> columns = {};
    Expr due = 0;                   ///< Of its next firing, along the run.
    Actions actions = {};           ///< Of that firing.
    Expr own_time = 0;              ///< With derivatives, its time, even if it has no delay.
    std::optional<Expr> spent = {}; ///< Of a `once` event that can be cancelled: whether it has run.
  };

  Expr add_record(double initial) {
    const std::size_t index = model_.parameters.size();
    if (index - stated_.parameters.size() == max_records)
      stated_.events[0].place.fail(
          fmt::format("the events' queues hold more than {} numbers in all; make the size {} smaller", max_records,
                      quote(stated_.queue.size_name)));
    model_.parameters.push_back({"", g_.constant(initial), true});
    model_.parameter_order.push_back(index);
    return g_.leaf(Op::parameter, index);
  }

  [[nodiscard]] std::pair<Variable, Expr> set(Expr record, Expr value) const {
    return {{false, g_[record].index}, value};
  }
  Expr leaf_of(Variable variable) { return g_.leaf(variable.is_state ? Op::state : Op::parameter, variable.index); }
  Expr select(Expr condition, Expr yes, Expr no) { return g_.make(Op::select, condition, yes, no); }
  Expr is_positive(Expr e) { return g_.make(Op::less, zero_, e); }
  Expr truth(bool value) { return is_positive(value ? one_ : zero_); }
  Expr negated(Expr condition) { return g_.make(Op::logical_not, condition); }

  Expr both(Expr a, Expr b) {
    if (g_.is_constant(a, 1) || g_.is_constant(b, 1)) return g_.is_constant(a, 1) ? b : a;
    return g_.make(Op::logical_and, a, b);
  }

  /// Turns a time into one that rises as the run goes on, and back.
  Expr along_run(Expr time) { return g_.make(Op::mul, direction_, time); }

  Event due_at(const Place& place, Expr time_along_run, Actions actions = {}) {
    return {place, Trigger::due, along_run(time_along_run), std::move(actions)};
  }

  /// An event that fires in every round for as long as the condition holds.
  Event due_while(Expr condition, Actions actions = {}) {
    return due_at(stated_.events[0].place, select(condition, at_once_, infinity_), std::move(actions));
  }

  /// The events that assign to what the expression reads, also through the formulas of parameters.
  std::set<std::size_t> writers_of(Expr root) {
    std::set<std::size_t> events;
    std::set<Expr> seen;
    for (std::vector<Expr> roots = {root}; !roots.empty();)
      for (const Expr e : g_.reachable(std::exchange(roots, {}))) {
        if (!seen.insert(e).second) continue;
        if (writers_.contains(e)) events.insert(writers_[e].begin(), writers_[e].end());
        if (g_[e].op == Op::parameter) roots.push_back(model_.parameters[g_[e].index].value);
      }
    return events;
  }

  /// Replaces each `t == e` by a mark, which other events set for that instant.
  void mark_instants(Event& event) {
    std::unordered_map<Expr, Expr> replaced;
    for (const Expr instant : instants_of(stated_, event)) {
      const Expr time = g_[instant].operands[g_[instant].operands[0] == time_ ? 1 : 0];
      const bool moves = g_.uses(time, Op::state) || g_.uses(time, Op::time);
      // A condition that holds at the start has not turned true.
      const Expr counts = event.initially ? truth(true) : negated(g_.make(Op::equal, time, start_));
      if (instant == event.condition && !moves && writers_of(time).empty() && !event.cancellable) {
        event.trigger = Trigger::at;
        event.condition = select(counts, time, along_run(infinity_));
        event.initially = false;
        return;
      }
      const Expr mark = marks_.emplace_back(add_record(0));
      if (moves) mark_meetings(event, time, mark);
      else mark_time(event, time, counts, mark);
      replaced[instant] = is_positive(mark);
    }
    if (replaced.empty()) return;
    for (const Expr e : g_.reachable({&event.condition, 1})) {
      Node node = g_[e];
      for (int i = 0; i < arity(node.op); ++i) node.operands.at(i) = replaced.at(node.operands.at(i));
      const auto [a, b, c] = node.operands;
      if (!replaced.contains(e)) replaced[e] = arity(node.op) == 0 ? e : g_.make(node.op, a, b, c);
    }
    event.condition = replaced.at(event.condition);
  }

  /// For a time that only events change. They may move it into the past, which sets no mark.
  void mark_time(const Event& event, Expr time, Expr counts, Expr mark) {
    const Expr visited = add_record(INFINITY);
    const Expr is_new = both(counts, negated(g_.make(Op::equal, time, visited)));
    const Expr is_now = g_.make(Op::less_equal, g_.make(Op::sub, now_, rounding_), along_run(time));
    markers_.push_back(due_at(event.place, select(is_new, along_run(time), infinity_),
                              {set(mark, g_.as_number(is_now)), set(visited, time)}));
  }

  /// For a quantity that moves, and so may meet the time from either side.
  void mark_meetings(const Event& event, Expr time, Expr mark) {
    const Expr reached = g_.make(Op::less_equal, time, time_);
    const Expr ahead = g_.make(Op::less_equal, time_, time);
    for (const Expr side : {reached, ahead}) markers_.push_back({event.place, Trigger::when, side, {set(mark, one_)}});
    if (!event.initially) return;
    markers_.push_back({event.place, Trigger::once, both(reached, ahead), {set(mark, one_)}});
    markers_.back().initially = true;
  }

  /// An instant lasts until no firing is due any more.
  Event end_of_instants() {
    const Expr lasts = queues_.empty() ? truth(false) : has_come(earliest_due());
    Expr marked = zero_;
    Actions actions;
    for (const Expr mark : marks_) {
      marked = g_.make(Op::add, marked, mark);
      actions.push_back(set(mark, select(lasts, mark, zero_)));
    }
    return due_while(is_positive(marked), std::move(actions));
  }

  /// How many firings of the event can wait at once.
  std::size_t capacity(const Event& event, std::size_t number) {
    if (event.trigger == Trigger::once || (event.cancellable && !event.is_timed())) return 1;
    if (event.delay && event.trigger == Trigger::at)
      return std::min(1 + event.more_times.size(), stated_.queue.capacity);
    if (event.delay) return stated_.queue.capacity;
    if (event.is_timed()) return 1;
    // With no delay it is triggered again only if other events make its condition false and true while it waits.
    std::set<std::size_t> others = writers_of(event.condition);
    others.erase(number);
    return others.empty() ? 1 : stated_.queue.capacity;
  }

  /// Returns the first slot.
  Expr add_column(Queue& queue, std::size_t capacity, Expr joining) {
    Column& column = queue.columns.emplace_back(Column{{}, joining});
    for (std::size_t j = 0; j < capacity; ++j) column.slots.push_back(add_record(0));
    return column.slots[0];
  }

  /// With a delay, the first column has the due times. A queue with no column only counts, and has no limit.
  Queue queue_for(const Event& event, std::size_t number) {
    Queue queue{&stated_.events[number], add_record(0)};
    const std::size_t slots = capacity(event, number);
    Expr first_due = at_once_;
    if (event.delay) {
      const Expr delay = stated_.is_map() ? g_.make(Op::ceil, *event.delay) : *event.delay;
      first_due = add_column(queue, slots, select(is_positive(delay), g_.make(Op::add, now_, delay), at_once_));
    }
    queue.due = select(is_positive(queue.length), first_due, infinity_);
    if (with_derivatives_) {
      const Expr delay = event.delay.value_or(zero_);
      queue.own_time =
          add_column(queue, slots, select(g_.make(Op::less, delay, zero_), now_, g_.make(Op::add, now_, delay)));
    }
    std::map<std::size_t, Expr> kept;
    for (const Expr leaf : leaves_of(g_, event.actions, Op::held)) {
      const std::size_t index = g_[leaf].index;
      kept[index] = add_column(queue, slots, stated_.trigger_values[index]);
    }
    Rewriter with_kept(g_, g_, [&](const Node& leaf) {
      return leaf.op == Op::held ? std::optional(kept.at(leaf.index)) : std::nullopt;
    });
    for (const auto& [target, value] : event.actions) queue.actions.emplace_back(target, with_kept(value));
    if (event.stops) queue.actions.push_back(set(stopped_, one_));
    if (event.trigger == Trigger::once && event.cancellable) {
      queue.spent = add_record(0);
      queue.actions.push_back(set(*queue.spent, one_));
    }
    add_leaving(queue);
    return queue;
  }

  void add_leaving(Queue& queue) {
    queue.actions.push_back(set(queue.length, g_.make(Op::sub, queue.length, one_)));
    for (const Column& column : queue.columns)
      for (std::size_t j = 0; j + 1 < column.slots.size(); ++j)
        queue.actions.push_back(set(column.slots[j], column.slots[j + 1]));
  }

  /// A new firing goes behind those that are due no later.
  Actions joining(const Queue& queue, std::size_t number) {
    const Expr longer = g_.make(Op::add, queue.length, one_);
    Actions actions = {set(queue.length, queue.spent ? select(is_positive(*queue.spent), zero_, longer) : longer)};
    if (queue.columns.empty()) return actions;
    const Column& first = queue.columns[0];
    const auto is_taken = [&](std::size_t j) {
      return g_.make(Op::less, g_.constant(static_cast<double>(j)), queue.length);
    };
    const auto stays = [&](std::size_t j) {
      if (!queue.event->delay) return is_taken(j);
      const Expr arrival = g_.make(Op::add, g_.make(Op::max, first.joining, now_), rounding_);
      return both(is_taken(j), g_.make(Op::less_equal, first.slots[j], arrival));
    };
    for (const auto& [slots, value] : queue.columns)
      for (std::size_t j = 0; j < slots.size(); ++j) {
        const Expr newcomer = j == 0 || !queue.event->delay ? value : select(stays(j - 1), value, slots[j - 1]);
        actions.push_back(set(slots[j], select(stays(j), slots[j], newcomer)));
      }
    const Expr is_full = is_taken(first.slots.size() - 1);
    const Expr own_number = g_.constant(static_cast<double>(number + 1));
    Expr fault = select(is_full, own_number, fault_);
    if (const std::optional<Expr> delay = queue.event->delay)
      fault = select(g_.make(Op::less_equal, *delay, infinity_), fault, g_.make(Op::neg, own_number));
    actions.push_back(set(fault_, fault));
    return actions;
  }

  /// The events that fill the queues and that empty them.
  std::vector<Event> enqueuing(const std::vector<Event>& events) {
    std::vector<Event> plain;
    for (std::size_t number = 0; number < events.size(); ++number) {
      Event event = events[number];
      const Queue& queue = queues_.emplace_back(queue_for(event, number));
      if (event.cancellable)
        plain.push_back({event.place, Trigger::when, negated(event.condition), {set(queue.length, zero_)}});
      if (queue.spent) event.trigger = Trigger::when;
      event.actions = joining(queue, number);
      event.stops = event.cancellable = false;
      event.delay = event.priority = std::nullopt;
      plain.push_back(std::move(event));
    }
    return plain;
  }

  std::vector<Event> endings() {
    std::vector<Event> events;
    if (std::ranges::any_of(queues_, [](const Queue& queue) { return !queue.columns.empty(); }))
      events.emplace_back(due_while(is_positive(g_.make(Op::abs, fault_)))).fails = true;
    if (std::ranges::any_of(queues_, [](const Queue& queue) { return queue.event->stops; }))
      events.emplace_back(due_while(is_positive(stopped_))).stops = true;
    return events;
  }

  Expr has_come(Expr due) { return g_.make(Op::less_equal, due, g_.make(Op::add, now_, rounding_)); }
  Expr is_due(const Queue& queue) { return queue.event->delay ? has_come(queue.due) : is_positive(queue.length); }

  Expr earliest_due() {
    Expr earliest = infinity_;
    for (const Queue& queue : queues_) earliest = g_.make(Op::min, earliest, queue.due);
    return earliest;
  }

  /// A draw that no action of the dispatcher has.
  Expr new_draw() {
    std::set<std::size_t> taken;
    for (const Queue& queue : queues_)
      for (const Expr leaf : leaves_of(g_, queue.actions, Op::draw)) taken.insert(g_[leaf].index);
    std::size_t index = 0;
    while (taken.contains(index)) ++index;
    if (index == max_draws)
      stated_.events[0].place.fail(
          fmt::format("a model makes at most {} random draws a step, and equal priorities need one", max_draws));
    return g_.leaf(Op::draw, index);
  }

  /// The queues with their claims to run next. The first claim that holds wins.
  std::vector<std::pair<const Queue*, Expr>> claims() {
    Expr highest = at_once_;
    for (const Queue& queue : queues_)
      if (queue.event->priority)
        highest = g_.make(Op::max, highest, select(is_due(queue), *queue.event->priority, at_once_));
    std::vector<std::pair<const Queue*, Expr>> all;
    std::vector<Expr> ties_so_far = {zero_};
    for (const Queue& queue : queues_) {
      if (!queue.event->priority) continue;
      all.emplace_back(&queue, both(is_due(queue), negated(g_.make(Op::less, *queue.event->priority, highest))));
      ties_so_far.push_back(g_.make(Op::add, ties_so_far.back(), g_.as_number(all.back().second)));
    }
    if (may_tie(stated_)) {
      const Expr lot = g_.make(Op::mul, new_draw(), ties_so_far.back());
      for (std::size_t k = 0; k < all.size(); ++k)
        all[k].second = both(all[k].second, g_.make(Op::less_equal, lot, ties_so_far[k + 1]));
    }
    for (const Queue& queue : queues_)
      if (!queue.event->priority) all.emplace_back(&queue, is_due(queue));
    return all;
  }

  /// The winner is a number, since generated code repeats a condition wherever it is used.
  void add_dispatcher() {
    const std::vector<std::pair<const Queue*, Expr>> all = claims();
    const auto number = [&](std::size_t k) { return g_.constant(static_cast<double>(k)); };
    Expr winner = number(all.size());
    for (std::size_t k = all.size(); k > 0; --k) winner = select(all[k - 1].second, number(k - 1), winner);
    std::map<Expr, Expr> values; // By the leaves of their variables.
    for (std::size_t k = 0; k < all.size(); ++k) {
      const Expr runs = g_.make(Op::equal, winner, number(k));
      for (const auto& [target, value] : all[k].first->actions) {
        const Expr leaf = leaf_of(target);
        Expr& otherwise = values.try_emplace(leaf, leaf).first->second;
        otherwise = select(runs, value, otherwise);
      }
    }
    Actions actions;
    for (const auto& [leaf, value] : values) actions.push_back({{g_[leaf].op == Op::state, g_[leaf].index}, value});
    const Place& place = stated_.events[0].place;
    Expr due = earliest_due();
    if (with_derivatives_) {
      // An event just before the dispatcher gives it the winner's own time, for one firing.
      const Expr own_time = add_record(INFINITY);
      Expr of_winner = infinity_;
      for (std::size_t k = 0; k < all.size(); ++k)
        of_winner = select(g_.make(Op::equal, winner, number(k)), all[k].first->own_time, of_winner);
      model_.events.push_back(due_at(place, due, {set(own_time, of_winner)}));
      actions.push_back(set(own_time, infinity_));
      due = select(g_.make(Op::less, own_time, infinity_), own_time, due);
    }
    model_.events.push_back(due_at(place, due, std::move(actions)));
  }

  bool with_derivatives_;
  const Model& stated_;
  Model model_;
  Graph& g_;
  Expr zero_, one_, infinity_, at_once_, time_;
  Expr start_, direction_, fault_, stopped_;
  Expr now_, rounding_ = 0;
  std::map<Expr, std::set<std::size_t>> writers_; ///< The stated events that assign to each variable's leaf.
  std::vector<Expr> marks_;
  std::vector<Event> markers_;
  std::vector<Queue> queues_;
};

} // namespace

bool has_queues(const Model& model) {
  return std::ranges::any_of(model.events, [&](const Event& event) {
    const auto keeps_a_value = [&](const auto& action) { return model.graph.uses(action.second, Op::held); };
    return event.delay || event.priority || event.cancellable || std::ranges::any_of(event.actions, keeps_a_value);
  });
}

std::vector<Expr> instants_of(const Model& model, const Event& event) {
  const Graph& graph = model.graph;
  if (model.is_map() || event.is_timed() || !graph.uses(event.condition, Op::time)) return {};
  std::vector<Expr> parts = graph.reachable({&event.condition, 1});
  std::erase_if(parts, [&](Expr e) {
    const auto [a, b, unused] = graph[e].operands;
    return graph[e].op != Op::equal || (graph[a].op == Op::time) == (graph[b].op == Op::time);
  });
  return parts;
}

bool has_random_events(const Model& model) {
  std::vector<Expr> values = model.trigger_values;
  for (const Event& event : model.events) {
    if (event.delay) values.push_back(*event.delay);
    for (const auto& [target, value] : event.actions) values.push_back(value);
  }
  return may_tie(model) || std::ranges::any_of(values, [&](Expr e) { return model.graph.uses(e, Op::draw); });
}

std::optional<LoweredModel> lower_events(const Model& model, double epsilon, bool with_derivatives) {
  const auto has_instants = [&](const Event& event) { return !instants_of(model, event).empty(); };
  if (!has_queues(model) && std::ranges::none_of(model.events, has_instants)) return std::nullopt;
  return Lowering(model, epsilon, with_derivatives).run();
}

} // namespace shoal
