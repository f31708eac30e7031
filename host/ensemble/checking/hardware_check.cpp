// Compares two devices' results, by their bits or within a tolerance.
#include <shoal/host/ensemble/checking/hardware_check.hpp>

#include <shoal/host/ensemble/checking/accuracy.hpp>
#include <shoal/host/ensemble/scheduling/placement.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

class Solutions {
public:
  Solutions(const Plan& plan, Backend& gpu, Backend& cpu, const Monitor& monitor)
      : plan_(plan), gpu_(collect(plan, gpu, monitor)), cpu_(collect(plan, cpu, monitor)),
        single_(plan.settings.precision == Precision::float32) {}

  [[nodiscard]] bool should_be_identical() const {
    for (unsigned i = 0; i < plan_.columns().inputs; ++i)
      if (!std::ranges::equal(gpu_.input(i), cpu_.input(i))) return false;
    return has_portable_bits(plan_) && cpu_.tally.device.find("sse2") == std::string::npos; // It cannot fuse.
  }

  [[nodiscard]] std::string first_difference() const {
    for (std::size_t m = 0; m < cpu_.members(); ++m) {
      if (underflows(m)) continue;
      for (unsigned column = 0; column < plan_.width(); ++column)
        if (differs(column, m, 0)) return described(column, m);
    }
    return gpu_.tally.canvas == cpu_.tally.canvas ? "" : "the pictures differ";
  }

  /// A few members may lie on an edge, where rounding decides an event or the acceptance of a step.
  [[nodiscard]] std::string common_difference() const {
    const kernel::Columns& columns = plan_.columns();
    const double relative = std::max(single_ ? 1e-3 : 1e-8, plan_.functor.adaptive ? 100 * plan_.settings.rtol : 0);
    std::string example;
    std::size_t differing = 0;
    for (std::size_t m = 0; m < cpu_.members(); ++m) {
      // Members that are cut short by their own steps end at slightly different times.
      if (plan_.functor.adaptive && cpu_.failed(m) && gpu_.failed(m)) continue;
      double size = 0;
      for (unsigned i = 0; i < columns.states; ++i) size = std::fmax(size, std::abs(cpu_.state(i)[m]));
      for (unsigned column = 0; column < columns.measure(0); ++column) {
        const double scale = column < columns.state(0) ? std::abs(cpu_.column(column)[m]) : size;
        if (!differs(column, m, relative * scale + 100 * plan_.settings.atol)) continue;
        if (differing++ == 0) example = described(column, m);
        break;
      }
    }
    return 4 * differing > cpu_.members() ? example : "";
  }

private:
  /// Devices differ in whether they keep numbers below the smallest normal one. A logarithm or a quotient carries that
  /// into any other result of the member.
  [[nodiscard]] bool underflows(std::size_t m) const {
    const double negligible = single_ ? 1e-30 : 1e-290;
    for (unsigned column = 0; column < plan_.width(); ++column)
      if (differs(column, m, 0) && !differs(column, m, negligible)) return true;
    return false;
  }

  [[nodiscard]] bool differs(unsigned column, std::size_t m, double allowed) const {
    const double a = gpu_.column(column)[m];
    const double b = cpu_.column(column)[m];
    return a != b && !(std::isnan(a) && std::isnan(b)) && !(std::abs(a - b) <= allowed);
  }

  [[nodiscard]] std::string described(unsigned column, std::size_t m) const {
    std::vector<std::string> names = plan_.input_names;
    names.push_back(plan_.time_name());
    names.insert(names.end(), plan_.state_names.begin(), plan_.state_names.end());
    names.insert(names.end(), plan_.measure_names.begin(), plan_.measure_names.end());
    names.emplace_back("the status");
    const char* other = column < plan_.columns().count() ? "a saved value" : "a derivative";
    return fmt::format("{} of member {} is {} on the GPU and {} on the CPU",
                       column < names.size() ? names[column] : other,
                       plan_.design.number_of(plan_.design.picks.empty() ? m : plan_.design.picks[m]),
                       gpu_.column(column)[m], cpu_.column(column)[m]);
  }

  const Plan& plan_;
  Results gpu_, cpu_;
  bool single_;
};

/// The same kernel for a few steps only.
SolverSettings first_steps(const Plan& plan) {
  SolverSettings settings = plan.settings;
  if (!plan.functor.adaptive) {
    settings.max_steps = std::min<std::uint64_t>(settings.max_steps, plan.is_map ? 4 : 16);
    return settings;
  }
  settings.max_steps = std::min<std::uint64_t>(settings.max_steps, 64);
  settings.after = settings.time.start;
  settings.time.end = settings.time.start + settings.direction() * settings.span() / 1000;
  if (!settings.save_times.empty()) settings.save_times = {settings.time.end};
  return settings;
}

} // namespace

Agreement compare_devices(const Model& model, const Plan& plan, Backend& gpu, Backend& cpu, const Monitor& monitor) {
  const Solutions whole(plan, gpu, cpu, monitor);
  if (whole.should_be_identical()) return {true, whole.first_difference()};
  if (whole.common_difference().empty()) return {};
  const Plan brief(model, first_steps(plan), plan.design);
  return {false, Solutions(brief, gpu, cpu, monitor).common_difference()};
}

void check_hardware(const Model& model, const Plan& plan, const Tally& run, Backend& backend, const Monitor& monitor) {
  if (run.gpus.empty() || !backend.cpu()) return;
  Design design = plan.design;
  design.picks = spread_of(plan);
  const Plan sample(model, plan.settings, std::move(design));
  for (const int index : run.gpus) {
    Backend& gpu = *backend.gpu(index);
    Agreement agreement;
    try {
      agreement = compare_devices(model, sample, gpu, *backend.cpu(), monitor.silent());
    } catch (const Interrupted&) {
      throw;
    } catch (const Error& error) {
      if (backend.cpu_role(plan) == CpuRole::none) throw;
      monitor.warn(fmt::format("{} failed after the run, so its results were not compared with the CPU's: {}",
                               gpu.description(), error.what()));
    }
    if (!agreement.difference.empty())
      monitor.warn(fmt::format("{} does not agree with the CPU: {}. Its results may be wrong; run `shoal devices "
                               "--check`, and use the CPU meanwhile",
                               gpu.description(), agreement.difference));
  }
}

} // namespace shoal
