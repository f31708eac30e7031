// The kernels that nvcc has built into the program. They run from the PTX in its fat binaries.
#include "state.hpp"

#include <lz4.h>
#include <zstd.h>

#include <cstring>
#include <fstream>

using namespace shoal::emulator;

namespace {

struct Wrapper {
  std::uint32_t magic, version;
  const char* binary;
};

struct Header {
  std::uint32_t magic;
  std::uint16_t version, header_size;
  std::uint64_t size;
};

/// One piece of PTX or machine code.
struct Entry {
  static constexpr std::uint16_t ptx = 1;

  std::uint16_t kind, version;
  std::uint32_t header_size;
  std::uint64_t size;
  std::uint32_t compressed_size;
  std::uint32_t unused[2], architecture, name[2];
  std::uint64_t flags, more_unused, full_size;
};

template <class T> T read_at(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

std::string unpack(const Entry& entry, const char* payload) {
  constexpr std::uint64_t lz4 = 0x2000, zstd = 0x8000;
  if ((entry.flags & (lz4 | zstd)) == 0) return {payload, entry.size};
  std::string text(entry.full_size, '\0');
  const bool unpacked =
      (entry.flags & zstd) != 0
          ? ZSTD_isError(ZSTD_decompress(text.data(), text.size(), payload, entry.compressed_size)) == 0
          : LZ4_decompress_safe(payload, text.data(), static_cast<int>(entry.compressed_size),
                                static_cast<int>(text.size())) > 0;
  if (!unpacked) throw shoal::ptx::Refusal("a fat binary cannot be unpacked");
  return text;
}

/// Each with its payload.
std::vector<std::pair<Entry, const char*>> entries_of(const Wrapper& wrapper) {
  std::vector<std::pair<Entry, const char*>> entries;
  const auto header = read_at<Header>(wrapper.binary);
  const char* first = wrapper.binary + header.header_size;
  for (const char* at = first; at < first + header.size;) {
    const auto entry = read_at<Entry>(at);
    entries.emplace_back(entry, at + entry.header_size);
    at += entry.header_size + entry.size;
  }
  return entries;
}

/// Machine code serves later devices of its own generation, and PTX all later ones.
void require_code_for(int architecture, const Wrapper& wrapper) {
  bool has_ptx = false;
  for (const auto& [entry, payload] : entries_of(wrapper)) {
    const auto target = static_cast<int>(entry.architecture);
    if (target > architecture) continue;
    if (entry.kind == Entry::ptx) has_ptx = true;
    else if (target / 10 == architecture / 10) return;
  }
  require(has_ptx, cudaErrorNoKernelImageForDevice);
  require_ptx_support();
}

std::string ptx_in(const Wrapper& wrapper) {
  for (const auto& [entry, payload] : entries_of(wrapper)) {
    if (entry.kind != Entry::ptx) continue;
    std::string text = unpack(entry, payload);
    return text.erase(std::strlen(text.c_str()));
  }
  throw shoal::ptx::Refusal("a fat binary holds no PTX");
}

struct Registered {
  const Wrapper* wrapper;
  std::string name;
};

std::map<const void*, Registered>& registered() {
  static auto& all = *new std::map<const void*, Registered>;
  return all;
}

struct Configuration {
  dim3 grid, block;
  size_t shared;
  cudaStream_t stream;
};

std::vector<Configuration>& configurations() {
  thread_local std::vector<Configuration> own;
  return own;
}

} // namespace

CUfunc_st& shoal::emulator::static_function(const void* stub) {
  static auto& modules = *new std::map<std::pair<const Wrapper*, int>, std::shared_ptr<Module>>;
  const int device = bind_context();
  require(registered().contains(stub), cudaErrorInvalidDeviceFunction);
  const auto& [wrapper, name] = registered()[stub];
  require_code_for(device_at(device).architecture, *wrapper);
  std::shared_ptr<Module>& module = modules[{wrapper, device}];
  if (!module) {
    const std::string ptx = ptx_in(*wrapper);
    module = std::make_shared<Module>(ptx, device, true);
    if (!machine().record.empty()) std::ofstream(machine().record + "/" + module->code_name + ".ptx") << ptx;
  }
  return module->function(name);
}

// What the code that nvcc generates calls.
// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
#pragma GCC visibility push(default)
extern "C" {

void** __cudaRegisterFatBinary(void* wrapper) { return static_cast<void**>(wrapper); }
void __cudaRegisterFatBinaryEnd(void**) {}
void __cudaUnregisterFatBinary(void**) {}
void __cudaRegisterVar(void**, char*, char*, const char*, int, size_t, int, int) {}
char __cudaInitModule(void**) { return 1; }

void __cudaRegisterFunction(void** wrapper, const char* stub, char*, const char* name, int, uint3*, uint3*, dim3*,
                            dim3*, int*) {
  const std::scoped_lock lock(state_mutex());
  registered()[stub] = {reinterpret_cast<const Wrapper*>(wrapper), name};
}

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, size_t shared, cudaStream_t stream) {
  configurations().push_back({grid, block, shared, stream});
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, size_t* shared, cudaStream_t* stream) {
  const Configuration last = configurations().back();
  configurations().pop_back();
  std::tie(*grid, *block, *shared, *stream) = std::tie(last.grid, last.block, last.shared, last.stream);
  return cudaSuccess;
}

cudaError_t __cudaGetKernel(const void** kernel, const void* stub) { return *kernel = stub, cudaSuccess; }

cudaError_t __cudaLaunchKernel(const void* kernel, dim3 grid, dim3 block, void** arguments, size_t shared,
                               cudaStream_t stream) {
  return cudaLaunchKernel(kernel, grid, block, arguments, shared, stream);
}
}
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
