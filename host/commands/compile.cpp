// `shoal compile`: has a study stop at its main plan, and writes that plan's kernel.
#include <shoal/host/backends/cpu/cpu_target.hpp>
#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/base/claims.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/codegen/gpu_source.hpp>
#include <shoal/host/commands/commands.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

struct CompileOptions {
  std::string study = "run", emit = "cpp", arch, output;

  Fields fields() {
    return {{"--for",
             "run|portrait|basins|sobol|morris|prcc|local",
             "Results",
             "The command, whose options it then takes (default run)",
             false,
             {},
             &study},
            {"--emit", "cpp|cuda|ptx|cubin", "Results", "What to write (default cpp)", false, {}, &emit},
            {"--arch",
             "NAME",
             "Results",
             "Such as sm_90 (default: the GPU here, or sm_75); for cpp: sse2, avx2, avx512, neon",
             false,
             {},
             &arch},
            {"-o,--output", "FILE", "Results", "Write here, whole or not at all", false, {}, &output}};
  }
};

/// Its own, and those of every study, which the help leaves to their own commands.
Fields compile_options() {
  Fields listed = all_options();
  std::erase_if(listed, [](const Option& option) { return option.keyword == "output"; });
  for (Option& option : listed)
    if (option.group != "Model") option.group = {};
  for (Option option : CompileOptions().fields()) {
    option.field = {};
    listed.push_back(option);
  }
  return listed;
}

int architecture_named(const std::string& name) {
  if (name.empty()) {
    const GpuSurvey survey = survey_gpus();
    return survey.gpus.empty() ? 75 : survey.gpus[0].architecture;
  }
  const std::optional<double> number = parse_number(name.substr(name.find('_') + 1));
  if (!(name.starts_with("sm_") || name.starts_with("compute_")) || !number || !(*number > 0 && *number < 1e4))
    throw InputError(fmt::format("--arch takes a GPU architecture such as sm_90, not {}", quote(name)));
  return static_cast<int>(*number);
}

Reply compile(const std::vector<Argument>& arguments, Context& context) {
  CompileOptions options;
  const Fields own = options.fields();
  std::vector<Argument> passed;
  for (const Argument& argument : arguments) {
    if (std::ranges::count(own, argument.name, &Option::long_name) > 0) assign("compile", own, {argument});
    else passed.push_back(argument);
  }
  if (options.emit == "cubin" && options.output.empty() && context.caller.terminal_width)
    throw InputError("a cubin is not text; write it to a file with -o");
  const bool is_analysis = std::ranges::count(analysis_names, options.study) > 0;
  if (is_analysis) {
    for (const Argument& argument : passed)
      if (argument.name == "--analysis" && std::get<std::string>(argument.value) != options.study)
        throw InputError("--for and --analysis name different studies");
    passed.push_back({"--analysis", options.study});
  }
  OutputFile file(options.output);
  context.caller.only_plans = true;
  command_named(study_commands(), is_analysis ? "sensitivity" : options.study).perform(passed, context);
  require_no_input(options.output, context.files.inputs);

  const Functor& functor = context.planned.value();
  if (options.emit == "cpp") {
    file.write((options.arch.empty() ? CpuTarget::for_this_machine() : CpuTarget::named(options.arch)).source(functor));
  } else if (options.emit == "cuda") {
    file.write(cuda_source(functor, gpu_memories_for(functor, architecture_named(options.arch)).front()));
  } else {
    const CompiledGpuKernel kernel =
        compile_for_gpu(functor, architecture_named(options.arch),
                        options.emit == "ptx" ? GpuCode::ptx : GpuCode::cubin, context.monitor());
    file.write(kernel.code);
    if (!trim(kernel.log).empty()) context.say(std::string(trim(kernel.log)));
  }
  file.commit();
  return {};
}

} // namespace

Command compile_command() {
  return {"compile", "Write the kernel that 'run' or another command would use; needs no GPU", compile_options, compile,
          "  shoal compile lorenz --vary rho=0:21:1000 --emit ptx --arch sm_90\n"
          "  shoal compile lorenz --for portrait --colour speed --emit cuda\n"};
}

} // namespace shoal::commands
