// The back end's Thrust code, on Thrust's CPU system.
#include <shoal/host/backends/cuda/device_memory.cu>
