// A list of plain numbers becomes a table, so its length costs nothing. In any other the earliest time is sought anew.
#include <shoal/host/codegen/schedule.hpp>

#include <cmath>

namespace shoal {
namespace {

class Scheduler {
public:
  Scheduler(Graph& graph, Expr start, Expr direction)
      : g_(graph), start_(start), direction_(direction), zero_(graph.constant(0)), never_(graph.constant(INFINITY)),
        count_(graph.leaf(Op::reduction, 1)) {}

  Firings of_numbers(TablePoints times) {
    std::ranges::sort(times);
    const Expr code = g_.constant(TableCode{g_.tables.size()}.value());
    g_.tables.push_back(std::make_shared<DataTable>(times, DataTable::Kind::step, false));
    const Expr piece = g_.make(Op::piece, start_, code);
    const auto time_of = [&](Expr k) { return elapsed(g_.make(Op::knot, k, code)); };
    const Expr first = g_.make(Op::add, piece,
                               g_.as_number(g_.make(Op::logical_and, g_.make(Op::less, zero_, direction_),
                                                    g_.make(Op::less, time_of(piece), zero_))));
    return {time_of(first), time_of(g_.make(Op::add, first, g_.make(Op::mul, direction_, count_)))};
  }

  Firings of_formulas(const std::vector<Expr>& times) {
    Firings firings{never_, never_};
    for (const Expr time : times) {
      const Expr due = elapsed(time);
      firings.first = g_.make(Op::min, firings.first, g_.make(Op::select, g_.make(Op::less, due, zero_), never_, due));
      const Expr is_ahead = g_.make(Op::less, g_.leaf(Op::reduction, 0), due);
      firings.next = g_.make(Op::min, firings.next, g_.make(Op::select, is_ahead, due, never_));
    }
    return firings;
  }

  /// A firing that misses a bound only by rounding still counts.
  Firings periodic(Expr period, std::optional<Expr> from, std::optional<Expr> until) {
    const Expr first = from ? elapsed(*from) : period;
    const Expr slack = g_.constant(1e-9);
    const Expr missed = g_.make(
        Op::max, zero_, g_.make(Op::ceil, g_.make(Op::sub, g_.make(Op::div, g_.make(Op::neg, first), period), slack)));
    const Expr last =
        until ? g_.make(Op::add, g_.make(Op::div, g_.make(Op::sub, elapsed(*until), first), period), slack) : never_;
    const Expr allowed = g_.make(Op::sub, g_.make(Op::floor, last), missed);
    const auto firing = [&](Expr count) {
      const Expr due = g_.make(Op::add, first, g_.make(Op::mul, g_.make(Op::add, missed, count), period));
      return g_.make(Op::select, g_.make(Op::less, allowed, count), never_, g_.make(Op::max, zero_, due));
    };
    return {firing(zero_), firing(count_)};
  }

private:
  Expr elapsed(Expr time) { return g_.make(Op::mul, g_.make(Op::sub, time, start_), direction_); }

  Graph& g_;
  Expr start_, direction_, zero_, never_, count_;
};

} // namespace

Firings firings_of(const Event& event, Graph& graph, Rewriter& translated, Expr start, Expr direction) {
  Scheduler scheduler(graph, start, direction);
  const auto bound = [&](const std::optional<Expr>& e) { return e ? std::optional(translated(*e)) : std::nullopt; };
  if (event.trigger == Trigger::every)
    return scheduler.periodic(translated(event.condition), bound(event.from), bound(event.until));
  std::vector<Expr> times = {translated(event.condition)};
  for (const Expr time : event.more_times) times.push_back(translated(time));
  TablePoints numbers;
  for (const Expr time : times)
    if (const std::optional<double> value = graph.constant_value(time)) numbers.push_back({*value, 0});
  return numbers.size() == times.size() ? scheduler.of_numbers(std::move(numbers)) : scheduler.of_formulas(times);
}

} // namespace shoal
