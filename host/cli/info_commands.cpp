// The commands that solve nothing: `shoal models` and `shoal devices`.
#include <shoal/host/backends/cpu/cpu_backend.hpp>
#include <shoal/host/backends/cpu/cpu_target.hpp>
#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/version.hpp>
#include <shoal/host/cli/program.hpp>
#include <shoal/host/codegen/cache.hpp>
#include <shoal/host/codegen/host_compiler.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/io/table_format.hpp>
#include <shoal/host/studies/devices/device_check.hpp>

#include <fmt/format.h>

namespace shoal::cli {

using commands::Json;
using commands::or_null;
using commands::Reply;

namespace {

void add_checks(Reply& reply, const std::vector<KernelCheck>& checks) {
  std::vector<std::vector<std::string>> rows;
  for (const KernelCheck& check : checks) {
    const std::string verdict(verdict_name(check.verdict));
    rows.push_back({check.device, check.kernel, verdict + (check.detail.empty() ? "" : ": " + check.detail)});
    reply.report["checks"].push_back(
        {{"device", check.device}, {"kernel", check.kernel}, {"verdict", verdict}, {"detail", check.detail}});
  }
  const bool passed = std::ranges::all_of(checks, &KernelCheck::passed);
  reply.report["passed"] = passed;
  reply.text += fmt::format("\n{}\nShoal {}: {}\n", aligned(rows), version,
                            passed ? "every check passed" : "some checks failed; please send us this report");
  reply.exit_code = passed ? 0 : 1;
}

} // namespace

Reply models_command(const Arguments& arguments, Context& context) {
  if (arguments.has("MODEL")) {
    const Source source = find_model(arguments.text("MODEL"));
    Json report = commands::report_on(parse_model(source), "cpu");
    report["text"] = source.text;
    for (const std::string& warning : source.warnings) context.warn(warning);
    return {report, source.text};
  }

  Json report = {{"version", version}};
  std::vector<std::vector<std::string>> rows;
  for (const auto& [name, title] : catalogue()) {
    rows.push_back({name, title});
    report["models"].push_back({{"name", name}, {"title", title}});
  }
  return {report, aligned(rows)};
}

Reply devices_command(const Arguments& arguments, Context& context) {
  const std::optional<HostCompiler> compiler = HostCompiler::find();
  const CpuTarget target = CpuTarget::for_this_machine();
  const GpuSurvey survey = survey_gpus();
  const std::optional<std::string> nvrtc = nvrtc_version();
  const std::string name = Processor::here().name.empty() ? "processor" : Processor::here().name;
  const bool has_vector_math = target.simd != "sse2" || target.has_libmvec; // Others have Shoal's own functions.

  Json report = {{"version", version},
                 {"gpus", Json::array()},
                 {"gpu_problem", survey.problem.empty() ? Json() : Json(survey.problem)},
                 {"nvrtc", or_null(nvrtc)},
                 {"cache", cache_folder()}};
  report["cpu"] = {{"name", name},
                   {"threads", available_threads()},
                   {"simd", target.simd},
                   {"vector_math", has_vector_math},
                   {"compiler", compiler ? Json(compiler->path) : Json()}};
  std::vector<std::vector<std::string>> rows = {
      {"cpu", fmt::format("{}, {}, {}, {} math functions, {}", name, counted(available_threads(), "thread"),
                          target.simd, has_vector_math ? "vector" : "scalar",
                          compiler ? "compiler " + compiler->path : "unusable: no C++ compiler was found")}};
  for (const GpuInfo& gpu : survey.gpus) {
    rows.push_back({fmt::format("cuda:{}", gpu.index),
                    fmt::format("{}, sm_{}, {} multiprocessors, {:.1f} GiB{}", gpu.name, gpu.architecture,
                                gpu.multiprocessors, static_cast<double>(gpu.memory) / (1 << 30),
                                gpu.problem.empty() ? "" : ", unusable: " + gpu.problem)});
    report["gpus"].push_back({{"index", gpu.index},
                              {"name", gpu.name},
                              {"architecture", gpu.architecture},
                              {"memory", gpu.memory},
                              {"usable", gpu.problem.empty()}});
  }
  if (survey.gpus.empty()) rows.push_back({"cuda", "no GPU is usable: " + survey.problem});
  if (nvrtc) rows.push_back({"nvrtc", "version " + *nvrtc});
  rows.push_back({"cache", cache_folder().empty() ? "none" : cache_folder()});
  Reply reply{report, aligned(rows)};
  if (arguments.has("--check")) add_checks(reply, check_devices(context.monitor()));
  return reply;
}

} // namespace shoal::cli
