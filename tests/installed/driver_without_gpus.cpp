// A stand-in for NVIDIA's driver, which reports the version VERSION and finds no GPU.
#include <cstring>

constexpr int success = 0;
constexpr int no_device = 100;

extern "C" {

/// The linker gives this the names of all other calls.
int find_no_device() { return no_device; }

int cuDriverGetVersion(int* version) {
  *version = VERSION;
  return success;
}

int cuGetProcAddress_v2(const char* name, void** function, int, unsigned long, int* status) {
  if (std::strcmp(name, "cuDriverGetVersion") == 0) *function = reinterpret_cast<void*>(cuDriverGetVersion);
  else if (std::strcmp(name, "cuGetProcAddress") == 0) *function = reinterpret_cast<void*>(cuGetProcAddress_v2);
  else *function = reinterpret_cast<void*>(find_no_device);
  if (status) *status = success;
  return success;
}
}
