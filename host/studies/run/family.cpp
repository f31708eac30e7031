// Runs the models of a family one after another into memory, and hands their results on as those of one ensemble.
#include <shoal/host/studies/run/family.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal {
namespace {

constexpr std::uint64_t most_sizes = 100;

/// A model that does nothing, with the shared states, the measures, and the size as a parameter.
Model outline(Model model, const std::string& size, const std::function<bool(const std::string&)>& is_shared) {
  const Expr zero = model.graph.constant(0);
  std::erase_if(model.states, [&](const State& state) { return !is_shared(state.name); });
  for (State& state : model.states) state.rate = zero;
  for (Measure& measure : model.measures) {
    measure.value = zero;
    if (measure.formula) measure.formula = zero;
  }
  model.events.clear();
  model.parameter_order.push_back(model.parameters.size());
  model.parameters.push_back({size, zero});
  return model;
}

} // namespace

Family::Family(const Model& model, const RunOptions& options, Context& context) : context_(context) {
  const std::vector<Vary>& vary = options.members.vary;
  const auto is_size = [&](const Vary& one) { return std::ranges::count(model.sizes, one.name) > 0; };
  const auto size = std::ranges::find_if(vary, is_size);
  if (size == vary.end()) {
    plan = std::make_shared<Plan>(model, options);
    return;
  }
  const auto* grid = std::get_if<Grid>(&size->values);
  if (std::ranges::count_if(vary, is_size) > 1 || size->is_sampled() ||
      (grid ? grid->count : values_of(*size).size()) > most_sizes)
    throw InputError(fmt::format("{} takes one size, with a list or a grid of up to {} whole numbers",
                                 option_name("--vary"), most_sizes));
  RunOptions each = options;
  std::erase_if(each.members.vary, is_size);
  for (const double value : values_of(*size)) {
    Outcome& part = parts_.emplace_back(Part{value, {context.model_with(size->name, value)}}).outcome;
    part.plan = std::make_shared<Plan>(part.model, each);
    if (part.plan->settings.save_times != parts_[0].outcome.plan->settings.save_times)
      throw InputError(fmt::format("the time span changes with {}, so saved times do not line up; give {}", size->name,
                                   option_name("--time")));
  }
  const Outcome& first = parts_[0].outcome;
  const Model shared = outline(first.model, size->name, [&](const std::string& name) {
    return std::ranges::all_of(
        parts_, [&](const Part& part) { return std::ranges::count(part.outcome.plan->state_names, name) > 0; });
  });
  plan = std::make_shared<Plan>(shared, first.plan->settings, make_design(shared, options.members));
  plan->functor = first.plan->functor;
  plan->can_stop = first.plan->can_stop;
  input_ = std::ranges::find(plan->input_names, size->name) - plan->input_names.begin();
}

void Family::line_up(const Part& part, std::size_t position, const Results& own, Results& all) const {
  const kernel::Axis& axis = plan->design.axes[input_];
  const kernel::Columns& to = all.columns();
  const kernel::Columns& from = own.columns();
  const auto copy = [&](unsigned target, std::optional<unsigned> source) {
    for (std::size_t m = 0; m < own.members(); ++m)
      all.data()[target * all.members() + (m / axis.stride * axis.count + position) * axis.stride + m % axis.stride] =
          source ? own.column(*source)[m] : part.size;
  };
  for (unsigned i = 0; i <= to.time(); ++i) copy(i, i == input_ ? std::nullopt : std::optional(i < input_ ? i : i - 1));
  const std::vector<std::string>& names = part.outcome.plan->state_names;
  for (unsigned i = 0; i < to.states + to.measures; ++i) {
    const unsigned source = i < to.states
                                ? static_cast<unsigned>(std::ranges::find(names, plan->state_names[i]) - names.begin())
                                : i - to.states + from.states;
    copy(to.state(i), from.state(source));
    for (unsigned save = 0; save < to.saves && i < to.per_save(); ++save)
      copy(to.saved(save, i), from.saved(save, source));
  }
  copy(to.status(), from.status());
  if (to.saves > 0) copy(to.reached(), from.reached());
}

bool Family::single_is_enough(const Model& model, const RunOptions& options, Reported reported) const {
  const auto is_enough = [&](const Model& own, const Plan& wide) {
    return shoal::single_is_enough(own, options, wide, reported, context_.backend(), context_.monitor());
  };
  if (!varies_size()) return is_enough(model, *plan);
  return std::ranges::all_of(parts_,
                             [&](const Part& part) { return is_enough(part.outcome.model, *part.outcome.plan); });
}

Results Family::collect() const {
  if (!varies_size()) return shoal::collect(*plan, context_.backend(), context_.monitor().silent());
  Results all(*plan);
  for (std::size_t k = 0; k < parts_.size(); ++k)
    line_up(parts_[k], k, shoal::collect(*parts_[k].outcome.plan, context_.backend(), context_.monitor().silent()),
            all);
  return all;
}

Tally Family::solve(Sink& sink) {
  if (!varies_size()) return context_.solve(*plan, sink);
  Results all(*plan);
  Tally total;
  total.undefined.resize(plan->measure_names.size());
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    Results own(*parts_[k].outcome.plan);
    const Tally& part = parts_[k].outcome.tally = context_.solve(*parts_[k].outcome.plan, own);
    if (!context_.has_results()) continue;
    line_up(parts_[k], k, own, all);
    total.members += part.members;
    total.seconds += part.seconds;
    total.compile_seconds += part.compile_seconds;
    total.device = part.device;
    std::ranges::transform(total.work, part.work, total.work.begin(), std::plus{});
    std::ranges::transform(total.statuses, part.statuses, total.statuses.begin(), std::plus{});
    std::ranges::transform(total.undefined, part.undefined, total.undefined.begin(), std::plus{});
  }
  const std::size_t each = (1 + (1 << 18) / plan->width() / sink.block()) * sink.block();
  for (std::size_t first = 0; first < total.members; first += each) {
    HostChunk chunk(all.view().part(first, std::min<std::size_t>(each, total.members - first)));
    sink.absorb(first, chunk.shape().count, sink.digest(chunk));
  }
  return total;
}

void Family::review(Outcome& outcome, bool check) {
  if (!varies_size()) {
    context_.warn_of_failures(outcome);
    if (check) context_.check_accuracy(outcome);
  }
  for (Part& part : parts_) {
    context_.warn_of_failures(part.outcome);
    const std::optional<Accuracy> accuracy =
        check ? check_accuracy(part.outcome.model, *part.outcome.plan, context_.backend(), context_.monitor())
              : std::nullopt;
    if (!accuracy) continue;
    if (!accuracy->warning.empty())
      context_.warn(
          fmt::format("among the members with {} = {}, {}", plan->input_names[input_], part.size, accuracy->warning));
    if (!outcome.accuracy || accuracy->error > outcome.accuracy->error) outcome.accuracy = accuracy;
  }
}

} // namespace shoal
