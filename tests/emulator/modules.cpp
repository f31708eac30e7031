// Modules, and the launches of their kernels.
#include "state.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <fstream>

namespace shoal::emulator {
namespace {

constexpr std::size_t largest_frame = 512 << 10;

std::string corrupted(std::string ptx, int which) {
  int count = 0;
  for (std::size_t at = 0; which != 0 && (at = ptx.find("fma.rn", at)) != std::string::npos; ++at)
    if (++count == which || which < 0) ptx[at + 5] = 'z';
  return ptx;
}

cudaError_t error_of(const ptx::Fault& fault) {
  if (fault.kind == ptx::Fault::address) return cudaErrorIllegalAddress;
  return fault.kind == ptx::Fault::alignment ? cudaErrorMisalignedAddress : cudaErrorLaunchFailure;
}

/// The driver keeps room for the largest frame so far in every thread that the device can hold.
void reserve_frames(const ptx::Kernel& kernel, int device) {
  const Machine& m = machine();
  require(kernel.local_bytes <= largest_frame);
  std::size_t& reserved = device_at(device).reserved_bytes;
  const std::size_t needed = kernel.local_bytes * m.multiprocessors * m.threads_per_multiprocessor;
  if (needed <= reserved) return;
  require(needed - reserved + m.hidden_memory <= free_memory(device), cudaErrorMemoryAllocation);
  reserved = needed;
}

void count_launch(const CUfunc_st& function, const ptx::Launch& launch, const std::vector<ptx::Visits>& visits) {
  std::uint64_t issued = 0;
  std::uint64_t lanes = 0;
  std::vector<std::string> profile;
  for (std::size_t b = 0; b < visits.size(); ++b) {
    const ptx::Block& block = function.kernel.blocks[b];
    issued += visits[b].warps * block.instructions;
    lanes += visits[b].lanes * block.instructions;
    if (!machine().log.empty() && visits[b].warps > 0 && block.line > 0)
      profile.push_back(fmt::format("[{}, {}, {}, {}, {}]", block.line, block.last_line, block.instructions,
                                    visits[b].warps, visits[b].lanes));
  }
  const Module& module = *function.module;
  if (!machine().record.empty())
    std::ofstream(fmt::format("{}/{}.{}.ran", machine().record, module.code_name, name_of_code(function.kernel.name)))
        << function.kernel.name;
  if (!module.is_static) {
    machine().instructions += issued;
    machine().lane_instructions += lanes;
  }
  log_line(fmt::format(R"({{"kernel": "{}", "code": "{}", "static": {}, "device": {}, "blocks": {}, "threads": {}, )"
                       R"("instructions": {}, "lane_instructions": {}, "profile": [{}]}})",
                       function.kernel.name, module.code_name, module.is_static, module.device, launch.grid[0],
                       launch.block[0], issued, lanes, fmt::join(profile, ", ")));
}

void execute(const CUfunc_st& function, ptx::Launch& launch) {
  const int device = function.module->device;
  std::vector<std::shared_ptr<void>> in_use;
  std::unique_lock lock(state_mutex());
  if (machine().devices.at(device).fault != 0) return;
  if (machine().free_kernels > (function.module->is_static ? 1 : 0)) {
    lock.unlock();
    if (machine().instead_of_kernel && !function.module->is_static)
      machine().instead_of_kernel(launch.parameters.data());
    return;
  }
  for (const auto& [address, allocation] : allocations()) {
    if (allocation.device != device && allocation.device != on_host) continue;
    launch.global.push_back({address, allocation.size});
    in_use.push_back(allocation.bytes);
  }
  lock.unlock();
  try {
    const std::vector<ptx::Visits> visits = ptx::run_grid(function.kernel, launch);
    lock.lock();
    count_launch(function, launch, visits);
  } catch (const ptx::Fault& fault) {
    lock.lock();
    report_fault(fmt::format("{} in the PTX {}", fault.what(), function.module->code_name));
    machine().devices.at(device).fault = error_of(fault);
  }
}

} // namespace

Module::Module(std::string ptx, int own_device, bool static_module)
    : device(own_device), is_static(static_module), code_name(name_of_code(ptx)),
      syntax(ptx::parse_module(corrupted(std::move(ptx), is_static ? 0 : machine().corrupt))) {
  for (const ptx::Variable& variable : syntax.variables) {
    if (variable.space == "shared") continue;
    auto* bytes = static_cast<char*>(allocate(variable.size, device, true));
    addresses_[variable.name] = reinterpret_cast<std::uint64_t>(bytes);
    const std::size_t item = variable.type.bits / 8;
    if (variable.values.size() * item > variable.size) throw ptx::Refusal(variable.name + " has too many values");
    for (const std::string& text : variable.values) {
      const auto pointed = addresses_.find(text.starts_with("generic(") ? text.substr(8, text.size() - 9) : text);
      const std::uint64_t value =
          pointed != addresses_.end() ? pointed->second : ptx::parse_literal(text, variable.type);
      std::memcpy(std::exchange(bytes, bytes + item), &value, item);
    }
  }
}

CUfunc_st& Module::function(const std::string& name) {
  if (const auto found = functions_.find(name); found != functions_.end()) return found->second;
  require(syntax.functions.contains(name) && syntax.functions[name].is_kernel, cudaErrorSymbolNotFound);
  return functions_[name] = {this, ptx::decode_kernel(syntax, name, addresses_)};
}

void Module::decode_all() {
  for (const auto& [name, each] : syntax.functions)
    if (each.is_kernel) function(name);
}

ptx::Range Module::variable(const std::string& name) const {
  require(addresses_.contains(name), cudaErrorSymbolNotFound);
  return {addresses_.at(name), allocations().at(addresses_.at(name)).size};
}

void Module::release_variables() {
  for (const auto& [name, address] : std::exchange(addresses_, {})) release(std::bit_cast<void*>(address));
}

std::size_t shared_memory_of(int device) {
  static const std::map<int, std::size_t> kibibytes = {{0, 48},   {70, 96}, {75, 64},  {80, 163}, {86, 99},
                                                       {87, 163}, {89, 99}, {90, 227}, {120, 99}};
  return std::prev(kibibytes.upper_bound(device_at(device).architecture))->second << 10;
}

int resident_blocks_per_multiprocessor(const CUfunc_st& function, int threads, std::size_t dynamic_bytes) {
  require(threads > 0);
  const std::size_t shared = function.kernel.shared_bytes + dynamic_bytes;
  if (std::cmp_greater(threads, function.kernel.most_threads) ||
      (shared > ptx::static_shared_limit && dynamic_bytes > function.allowed_dynamic_bytes))
    return 0;
  constexpr std::size_t reserved = 1024; // By the driver, for each block.
  const auto by_shared = static_cast<int>((shared_memory_of(function.module->device) + reserved) / (shared + reserved));
  const int whole_warps = (threads + 31) / 32 * 32;
  const int by_threads =
      std::min(machine().threads_per_multiprocessor, 65536 / function.module->registers) / whole_warps;
  return std::clamp(std::min(by_threads, by_shared), 1, 32);
}

void enqueue_launch(CUfunc_st& function, dim3 grid, dim3 block, std::size_t shared, cudaStream_t stream,
                    void** arguments) {
  const ptx::Kernel& kernel = function.kernel;
  const int device = bind_context();
  const std::uint64_t threads = std::uint64_t{block.x} * block.y * block.z;
  require(function.module->device == device, cudaErrorInvalidResourceHandle);
  require(grid.x - 1 < 0x7FFFFFFF && grid.y - 1 < 0xFFFF && grid.z - 1 < 0xFFFF && threads - 1 < kernel.most_threads);
  const int resident = resident_blocks_per_multiprocessor(function, static_cast<int>(threads), shared);
  require(resident > 0 && kernel.parameter_bytes <= 4096);
  reserve_frames(kernel, device);
  ptx::Launch launch{{grid.x, grid.y, grid.z},
                     {block.x, block.y, block.z},
                     shared,
                     std::vector<ptx::u8>(kernel.parameter_bytes),
                     {},
                     0};
  launch.resident_blocks = machine().multiprocessors * resident;
  for (const ptx::Range& parameter : kernel.parameters)
    std::memcpy(&launch.parameters[parameter.begin], *arguments++, parameter.size);
  enqueue(stream,
          [&function, alive = function.module->shared_from_this(), launch]() mutable { execute(function, launch); });
  ++(function.module->is_static ? device_at(device).static_launches : device_at(device).launches);
}

} // namespace shoal::emulator
