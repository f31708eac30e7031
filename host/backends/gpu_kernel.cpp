// Lets the assembler decide where a kernel keeps its numbers.
#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/codegen/gpu_source.hpp>

namespace shoal {

int CompiledGpuKernel::spilled_bytes() const {
  int bytes = 0;
  for (std::size_t at = 0; (at = log.find(" bytes spill stores", at + 1)) != std::string::npos;)
    bytes += std::stoi(log.substr(log.rfind(' ', at - 1)));
  return bytes;
}

CompiledGpuKernel compile_for_gpu(const Functor& functor, int architecture, GpuCode kind, const Monitor& monitor) {
  CompiledGpuKernel kernel;
  for (const GpuMemory memory : gpu_memories_for(functor, architecture)) {
    kernel = compile_for_gpu(cuda_source(functor, memory), architecture, kind, monitor);
    if (kernel.spilled_bytes() == 0) break;
  }
  return kernel;
}

} // namespace shoal
