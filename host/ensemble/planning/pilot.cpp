// Drives the kernels' own steppers with the interpreted equations. They take a fixed number of states, so the model is
// padded with idle ones.
#define SHOAL_LARGE_STATE
#include <shoal/host/ensemble/planning/pilot.hpp>

#include <shoal/host/model/builder.hpp>
#include <shoal/host/model/derivative.hpp>
#include <shoal/host/model/lowering.hpp>
#include <shoal/kernels/steppers/rosenbrock.hpp>
#include <shoal/kernels/steppers/tableaus.hpp>

#include <cfloat>

namespace shoal {
namespace {

constexpr int longest_cascade = 1000; // Rounds of events at one instant.

auto leaves_at(double t, const double* x, const Point& parameters) {
  return [t, x, &parameters](const Node& leaf) {
    if (leaf.op == Op::state) return x[leaf.index];
    return leaf.op == Op::parameter ? parameters[leaf.index] : leaf.op == Op::time ? t : 0.5;
  };
}

} // namespace

Orbit Orbit::part(std::size_t begin, std::size_t stop) const {
  const auto from = static_cast<std::ptrdiff_t>(begin);
  const auto to = static_cast<std::ptrdiff_t>(std::min(stop, times.size()));
  return {{times.begin() + from, times.begin() + to}, {points.begin() + from, points.begin() + to}, end};
}

Orbit Orbit::shares(double from, double to) const {
  const auto last = static_cast<double>(times.size() - 1);
  return part(static_cast<std::size_t>(from * last), static_cast<std::size_t>(to * last) + 1);
}

Box Orbit::extent() const {
  Box box(points[0].size(), {INFINITY, -INFINITY});
  for (const Point& point : points)
    for (std::size_t i = 0; i < box.size(); ++i) box[i] = box[i].joined({point[i], point[i]});
  return box;
}

class Flow::PilotIntegrator {
public:
  // What a stepper asks of its system.
  static constexpr bool autonomous = false;
  template <class> static constexpr bool interpolates = false;
  template <int N, class X> using Solver = kernel::LinearSolver<N, X>;

  PilotIntegrator(const Flow& flow, const PilotOptions& pilot_options, Point start)
      : flow_(flow), options_(pilot_options), n_(flow.size_), parameters_(flow.parameters_), x_(std::move(start)),
        size_(pilot_options.scale), t_(pilot_options.start), orbit_{{t_}, {x_}} {
    if (!pilot_options.with_events) return;
    if (flow.records_) {
      parameters_.insert(parameters_.end(), {pilot_options.start, pilot_options.direction});
      parameters_.insert(parameters_.end(), flow.records_->begin(), flow.records_->end());
    }
    for (const Jump& jump : flow.jumps_) {
      const bool holds = !jump.initially && evaluate(jump.condition, t_, x_.data())[0] != 0;
      watches_.push_back({&jump, holds, next_due(jump, true)});
    }
    if (flow.records_ || std::ranges::any_of(flow.jumps_, &Jump::initially)) fire();
  }

  [[gnu::noinline]] void operator()(double t, const double* x, double* dx) const {
    run(flow_.rates_, t, x);
    for (std::size_t i = 0; i < padded_; ++i) dx[i] = i < n_ ? work_[flow_.rates_.output(i)] : 0;
  }

  void subtract_jacobian(double t, const double* x, double* matrix, double* by_time) const {
    run(flow_.slopes_, t, x);
    const auto slope = [&](std::size_t k) { return kernel::steep(work_[flow_.slopes_.output(k)]); };
    for (std::size_t i = 0; i < padded_; ++i) {
      for (std::size_t j = 0; j < n_ && i < n_; ++j) matrix[i * padded_ + j] -= slope(j * n_ + i);
      by_time[i] = i < n_ ? slope(n_ * n_ + i) : 0;
    }
  }

  Orbit iterate() {
    for (std::size_t step = 0; step < options_.steps && goes_on(); ++step) {
      const Point last = std::exchange(x_, evaluate(flow_.rates_, t_, x_.data()));
      t_ += 1;
      record(last);
      fire();
    }
    return std::move(orbit_);
  }

  template <class Method, int N> Orbit solve() {
    padded_ = N;
    std::array<double, N> x0{};
    std::array<double, N> x1{};
    typename Method::template Stepper<N, double> stepper;
    typename decltype(stepper)::Dense dense;
    double length = first_step();
    for (std::size_t step = 0; step < options_.steps && goes_on(); ++step) {
      double until = options_.start + options_.direction * options_.span;
      for (const Watch& watch : watches_) until = std::min(until, watch.due);
      const double taken = std::min({length, options_.longest_step, std::abs(until - t_)});
      const double h = options_.direction * taken;
      const kernel::Span<double> span{0, taken, t_, taken == std::abs(until - t_) ? until : t_ + h, taken, h};
      std::ranges::copy(x_, x0.begin());
      (*this)(t_, x0.data(), stepper.start_rate());
      stepper.attempt(*this, span, x0.data(), x1.data());
      if constexpr (!Method::stiff) (*this)(span.t1, x1.data(), stepper.end_rate());
      const double error = std::sqrt(N / static_cast<double>(n_) * stepper.error(span, kernel::Values{}, [&](int i) {
        return i < std::ssize(x_) ? 1 / (options_.rtol * (std::max(std::abs(x0[i]), std::abs(x1[i])) + 1e-4 * size_[i]))
                                  : 0;
      }));
      length = taken * (error >= 0 ? std::clamp(0.85 * std::pow(error, -0.25), 0.1, 5.0) : 0.1);
      if (!(error <= 1)) {
        if (!(length > 1e-15 * std::abs(t_ - options_.start))) orbit_.end = Orbit::End::escapes;
        continue;
      }
      stepper.interpolate(*this, span, x0.data(), x1.data(), dense);
      advance(span, [&](double u) {
        dense(u, x1.data());
        return Point(x1.begin(), x1.begin() + std::ssize(x_));
      });
    }
    return std::move(orbit_);
  }

private:
  struct Watch {
    const Jump* jump;
    bool holds;
    double due;
    bool spent = false;
  };

  void run(const Tape& tape, double t, const double* x) const { tape.run(work_, leaves_at(t, x, parameters_)); }

  Point evaluate(const Tape& tape, double t, const double* x) const {
    run(tape, t, x);
    Point values;
    for (std::size_t i = 0; i < tape.outputs(); ++i) values.push_back(work_[tape.output(i)]);
    return values;
  }

  [[nodiscard]] bool goes_on() const {
    return orbit_.end == Orbit::End::goes_on && std::abs(t_ - options_.start) < options_.span * (1 - 1e-12);
  }

  [[nodiscard]] double first_step() const {
    const Point rates = evaluate(flow_.rates_, t_, x_.data());
    double pace = 0;
    for (std::size_t i = 0; i < n_; ++i) pace = std::fmax(pace, std::abs(rates[i]) / size_[i]);
    return std::min(pace > 0 ? 1e-6 / pace : 1e-6, 1e-3 * options_.span);
  }

  [[nodiscard]] bool turns_true(const Watch& watch, double t, const Point& x) const {
    return watch.jump->trigger <= Trigger::once && !watch.holds && !watch.spent &&
           evaluate(watch.jump->condition, t, x.data())[0] != 0;
  }

  /// Moves to the step's end, or to the first event in it.
  void advance(const kernel::Span<double>& span, const std::function<Point(double)>& state_at) {
    const auto time_at = [&](double u) { return u == 1 ? span.t1 : span.t0 + u * span.h; };
    const auto is_past = [&](double u) {
      return std::ranges::any_of(watches_,
                                 [&](const Watch& watch) { return turns_true(watch, time_at(u), state_at(u)); });
    };
    Range reach{is_past(1) ? 0.0 : 1.0, 1};
    while (reach.width() > 1e-9) (is_past(reach.middle()) ? reach.upper : reach.lower) = reach.middle();
    for (const double u : {reach.upper / 2, reach.upper}) {
      const Point last = std::exchange(x_, state_at(u));
      t_ = time_at(u);
      record(last);
    }
    fire();
  }

  void record(const Point& last) {
    bool still = flow_.autonomous_;
    for (std::size_t i = 0; i < n_; ++i) {
      if (!(std::abs(x_[i]) < 1e8 * options_.scale[i])) orbit_.end = Orbit::End::escapes;
      size_[i] = std::fmax(size_[i], std::abs(x_[i]));
      still = still && std::abs(x_[i] - last[i]) < 1e-9 * size_[i];
    }
    if (orbit_.end == Orbit::End::escapes) return;
    still_ = still ? still_ + 1 : 0;
    if (still_ > 50 && std::ranges::all_of(watches_, [](const Watch& watch) { return std::isinf(watch.due); }))
      orbit_.end = Orbit::End::rests;
    orbit_.times.push_back(t_);
    orbit_.points.push_back(x_);
  }

  /// Of a timed event. `at_start`, one that is due now has yet to fire.
  double next_due(const Jump& jump, bool at_start) const {
    double due = INFINITY;
    if (jump.trigger < Trigger::at) return due;
    const Point times = evaluate(jump.condition, t_, x_.data());
    if (jump.trigger == Trigger::due) {
      if (options_.direction * (times[0] - t_) <= 0) return t_;
      if (options_.direction > 0) due = times[0];
    } else if (jump.trigger == Trigger::every) {
      const double first = std::isnan(times[1]) ? options_.start + times[0] : times[1];
      due = first + times[0] * std::max(0.0, std::floor((t_ - first) / times[0] + (at_start ? -1e-9 : 1e-9)) + 1);
      if (due > times[2] + 1e-9 * times[0]) due = INFINITY;
    } else {
      for (const double time : times)
        if (time > t_ || (at_start && time == t_)) due = std::min(due, time);
    }
    return std::max(due, t_);
  }

  /// Returns whether it has fired.
  bool fire_if_ready(Watch& watch) {
    const Jump& jump = *watch.jump;
    if (jump.trigger == Trigger::due) watch.due = next_due(jump, false);
    const bool is_ready = t_ >= watch.due || turns_true(watch, t_, x_);
    watch.holds = evaluate(jump.condition, t_, x_.data())[0] != 0;
    if (!is_ready) return false;
    const Point last = x_;
    const Point values = evaluate(jump.values, t_, x_.data());
    for (std::size_t k = 0; k < values.size(); ++k)
      (jump.targets[k].is_state ? x_ : parameters_)[jump.targets[k].index] = values[k];
    record(last);
    watch.due = next_due(jump, false);
    watch.spent = jump.trigger == Trigger::once;
    if (jump.stops) orbit_.end = Orbit::End::stops;
    return true;
  }

  /// Plain events get one round. Lowered ones hand their work on from round to round.
  void fire() {
    for (int round = 0; round < longest_cascade; ++round) {
      bool fired = false;
      for (Watch& watch : watches_) {
        if (flow_.records_ && orbit_.end == Orbit::End::stops) return;
        fired = fire_if_ready(watch) || fired;
      }
      if (!fired || !flow_.records_) break;
    }
    for (Watch& watch : watches_) watch.holds = evaluate(watch.jump->condition, t_, x_.data())[0] != 0;
  }

  const Flow& flow_;
  const PilotOptions& options_;
  std::size_t n_, padded_ = 0;
  Point parameters_, x_, size_;
  double t_;
  Orbit orbit_;
  int still_ = 0; ///< Points in a row at which nothing has moved.
  std::vector<Watch> watches_;
  mutable Point work_;
};

Flow::Flow(const Model& model)
    : size_(model.states.size()), is_map_(model.is_map()), parameters_(model.parameter_values()) {
  const std::optional<LoweredModel> lowered = lower_events(model, DBL_EPSILON);
  const Model& plain = lowered ? lowered->model : model;
  if (lowered) {
    const Point values = plain.parameter_values();
    records_.emplace(values.begin() + std::ssize(parameters_) + LoweredModel::run_parameters, values.end());
  }
  Graph graph = plain.graph;
  const std::vector<Expr> all = model.rates();
  autonomous_ = std::ranges::none_of(all, [&](Expr e) { return graph.uses(e, Op::time); });
  rates_ = Tape(graph, all);
  std::vector<Expr> slopes;
  for (std::size_t j = 0; j <= size_ && size_ <= most_stiff_pilot_states; ++j)
    std::ranges::copy(j < size_ ? differentiate(graph, all, Op::state, j) : differentiate(graph, all, Op::time, 0),
                      std::back_inserter(slopes));
  slopes_ = Tape(graph, slopes);
  for (const Event& event : plain.events) {
    std::vector<Expr> values;
    std::vector<Variable> targets;
    for (const auto& [target, value] : event.actions) {
      targets.push_back(target);
      values.push_back(value);
    }
    std::vector<Expr> times = event.more_times;
    times.insert(times.begin(), event.condition);
    if (event.trigger == Trigger::every)
      times.insert(times.end(),
                   {event.from.value_or(graph.constant(NAN)), event.until.value_or(graph.constant(INFINITY))});
    jumps_.push_back(
        {event.trigger, event.stops || event.fails, event.initially, Tape(graph, times), Tape(graph, values), targets});
  }
}

double Flow::work() const {
  const auto n = static_cast<double>(size_);
  const auto operations = static_cast<double>((is_map_ ? 1 : 6) * rates_.nodes().size() + slopes_.nodes().size());
  return operations + (is_map_ ? 20 : size_ > most_stiff_pilot_states ? 3000 : 150 + n * n * (4 + n / 8));
}

Point Flow::rates(double t, const Point& x) const { return rates_.values(leaves_at(t, x.data(), parameters_)); }

Point Flow::jacobian(double t, const Point& x) const { return slopes_.values(leaves_at(t, x.data(), parameters_)); }

Orbit Flow::follow(const Point& start, const PilotOptions& pilot_options) const {
  using kernel::Rosenbrock;
  PilotIntegrator follower(*this, pilot_options, start);
  if (is_map_) return follower.iterate();
  if (pilot_options.explicitly && size_ <= 16) return follower.solve<kernel::Tsit5, 16>();
  if (pilot_options.explicitly)
    return size_ <= most_pilot_states ? follower.solve<kernel::Tsit5, most_pilot_states>()
                                      : follower.solve<kernel::Tsit5, max_states>();
  if (size_ <= 4) return follower.solve<Rosenbrock, 4>();
  if (size_ <= 12) return follower.solve<Rosenbrock, 12>();
  if (size_ <= most_stiff_pilot_states) return follower.solve<Rosenbrock, most_stiff_pilot_states>();
  if (size_ <= most_pilot_states) return follower.solve<kernel::Tsit5, most_pilot_states>();
  return {{pilot_options.start}, {start}, Orbit::End::stops};
}

} // namespace shoal
