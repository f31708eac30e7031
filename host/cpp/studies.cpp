// The public function of each study: its outcome, cut down to the fields that we promise to keep.
#include <shoal/host/api/studies.hpp>
#include <shoal/host/cpp/session.hpp>

#include <cstring>

namespace shoal {
namespace {

/// Runs the study, and fills in the result's base.
template <class Options, class StudyOutcome, class Result>
StudyOutcome perform(StudyOutcome (*study)(Options, Context&), const System& system, Options& options,
                     const Callbacks& callbacks, Result& result) {
  StudyOutcome outcome;
  const Caller caller{
      .spelling = Spelling::cpp, .monitor = {callbacks.progress, callbacks.cancelled}, .wants_arrays = true};
  const bool repeats = std::is_same_v<Options, options::Run>;
  System::Session::of(system).with_context(caller, repeats,
                                           [&](Context& context) { outcome = study(std::move(options), context); });
  static_cast<results::Report&>(result) = {
      .device = outcome.device,
      .notes = outcome.notes,
      .warnings = outcome.warnings,
      .text = commands::text_of(outcome, false).tables,
      .json = commands::json_text(commands::json_of(commands::record_for(outcome), &outcome))};
  if constexpr (std::is_base_of_v<results::Ensemble, Result>) {
    result.members = outcome.tally.members;
    result.failed = outcome.tally.failed();
    result.resumed = outcome.tally.resumed;
    result.seconds = outcome.tally.seconds;
    if (outcome.accuracy) result.error = outcome.accuracy->error;
    const auto& work = outcome.tally.work;
    result.work = {.accepted_steps = work[kernel::Work::accepted_steps],
                   .rejected_steps = work[kernel::Work::rejected_steps],
                   .evaluations = work[kernel::Work::evaluations],
                   .factorisations = work[kernel::Work::factorisations]};
  }
  return outcome;
}

results::Bifurcation::Cycle cycle_of(const CyclePoint& one) {
  results::Bifurcation::Cycle cycle{one.parameter,   one.period,    one.point, {}, {},
                                    one.multipliers, one.stability, one.type};
  for (const Range& range : one.extent) {
    cycle.min.push_back(range.lower);
    cycle.max.push_back(range.upper);
  }
  return cycle;
}

template <class Pixel> results::Image<Pixel> image_of(const Raster& raster) {
  results::Image<Pixel> image{raster.width, raster.height, std::vector<Pixel>(raster.bytes.size() / sizeof(Pixel))};
  std::memcpy(image.pixels.data(), raster.bytes.data(), raster.bytes.size());
  return image;
}

} // namespace

results::Run run(const System& system, options::Run options, const Callbacks& callbacks) {
  results::Run result;
  RunOutcome outcome = perform(run_ensemble, system, options, callbacks, result);
  for (const Statistics& one : outcome.statistics.value_or(std::vector<Statistics>{})) {
    const auto [q05, q25, median, q75, q95] = one.quantiles;
    result.summary.push_back(
        {one.name, one.time, one.count, one.mean, one.sd, one.least, q05, q25, median, q75, q95, one.greatest});
  }
  if (outcome.results) result.table = System::Session::table_of(std::move(outcome));
  return result;
}

results::Equilibria equilibria(const System& system, options::Equilibria options, const Callbacks& callbacks) {
  results::Equilibria result;
  const Equilibria all = perform(study_equilibria, system, options, callbacks, result).equilibria;
  for (const Equilibrium& one : all.found)
    result.equilibria.push_back({one.point, one.dimension, one.type, one.stability, one.proved, one.eigenvalues});
  result.complete = all.complete;
  return result;
}

results::Bifurcation bifurcation(const System& system, options::Bifurcation options, const Callbacks& callbacks) {
  results::Bifurcation result;
  const BifurcationOutcome outcome = perform(study_bifurcation, system, options, callbacks, result);
  for (const std::vector<BranchPoint>& branch : outcome.found.branches) {
    result.branches.emplace_back();
    for (const BranchPoint& one : branch) result.branches.back().push_back({one.parameter, one.point, one.stability});
  }
  for (const SpecialPoint& one : outcome.found.points)
    result.points.push_back({one.type, one.parameter, one.point, one.period, one.criticality});
  for (const std::vector<CyclePoint>& family : outcome.found.cycles)
    std::ranges::transform(family, std::back_inserter(result.cycles.emplace_back()), cycle_of);
  std::ranges::transform(outcome.found.cycle_points, std::back_inserter(result.cycle_points), cycle_of);
  for (const LongRun& one : outcome.long_run) result.long_run.push_back({one.parameter, one.values, one.moving});
  return result;
}

results::Portrait portrait(const System& system, options::Portrait options, const Callbacks& callbacks) {
  results::Portrait result;
  const Portrait outcome = perform(draw_portrait, system, options, callbacks, result);
  result.density = image_of<std::uint64_t>(*outcome.raster);
  return result;
}

results::Basins basins(const System& system, options::Basins options, const Callbacks& callbacks) {
  results::Basins result;
  const Basins outcome = perform(draw_basins, system, options, callbacks, result);
  for (const Attractor& one : outcome.attractors)
    result.attractors.push_back(
        {one.kind, one.points[0], one.period, outcome.fraction(static_cast<std::int16_t>(result.attractors.size()))});
  result.labels = image_of<std::int16_t>(*outcome.raster);
  return result;
}

results::Sensitivity sensitivity(const System& system, options::Sensitivity options, const Callbacks& callbacks) {
  results::Sensitivity result;
  const Study study = perform(study_sensitivity, system, options, callbacks, result);
  for (const Finding& finding : study.findings) {
    results::Sensitivity::Output output{finding.name, finding.time, finding.mean, finding.variance, {}, {}};
    for (std::size_t i = 0; i < study.factors.size(); ++i)
      for (std::size_t s = 0; s < study.statistics.size(); ++s)
        output.inputs[study.factors[i]][study.statistics[s]] = finding.figures[i][s];
    study.for_each_pair(finding,
                        [&](const std::string& first, const std::string& second, std::array<double, 2> figures) {
                          output.pairs[{first, second}] = {{"S2", figures[0]}, {"S2_conf", figures[1]}};
                        });
    result.outputs.push_back(std::move(output));
  }
  result.samples = study.samples;
  return result;
}

results::Bench bench(const System& system, options::Bench options, const Callbacks& callbacks) {
  results::Bench result;
  const BenchOutcome outcome = perform(study_throughput, system, options, callbacks, result);
  for (const Throughput& one : outcome.cases)
    for (const Throughput::Size& size : one.sizes)
      result.timings.push_back({one.device, one.precision(), std::string(one.settings.method->name), size.members,
                                size.kernel_seconds, size.total_seconds,
                                one.steps_per_second(size, size.kernel_seconds)});
  return result;
}

} // namespace shoal
