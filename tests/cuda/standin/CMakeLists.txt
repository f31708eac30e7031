# The stand-ins carry the real libraries' names, so `dlopen` finds them already loaded.
set(cuda_headers ${CUDAToolkit_INCLUDE_DIRS})
list(TRANSFORM cuda_headers APPEND /cccl OUTPUT_VARIABLE thrust_headers)

foreach(part driver nvrtc)
  add_library(standin_${part} SHARED ${part}.cpp)
  target_link_libraries(standin_${part} PRIVATE shoal_without_cuda shoal_core)
  target_include_directories(standin_${part} SYSTEM PUBLIC ${cuda_headers} ${thrust_headers})
  target_compile_options(standin_${part} PRIVATE -O0)
  set_target_properties(standin_${part} PROPERTIES CXX_VISIBILITY_PRESET default)
endforeach()
set_target_properties(standin_driver PROPERTIES OUTPUT_NAME cuda SOVERSION 1)
set_target_properties(standin_nvrtc PROPERTIES OUTPUT_NAME nvrtc SOVERSION ${CUDAToolkit_VERSION_MAJOR})
target_compile_definitions(standin_nvrtc PRIVATE SHOAL_BUILD_COMPILER="${CMAKE_CXX_COMPILER}")

add_executable(shoal_standin_tests host_test.cpp thrust_on_cpu.cpp $<TARGET_OBJECTS:shoal_cuda>)
target_compile_definitions(shoal_standin_tests PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_compile_options(shoal_standin_tests PRIVATE -O0 -fsanitize=address $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
target_link_options(shoal_standin_tests PRIVATE -fsanitize=address -Wl,--no-as-needed)
target_link_libraries(shoal_standin_tests PRIVATE
  shoal_backend_tests shoal_cli shoal_core standin_driver standin_nvrtc GTest::gtest_main)
# GCC 12's leak checker misreads the thread-local storage of libraries that are loaded late.
list(APPEND environment SHOAL_REQUIRE_GPU=1 ASAN_OPTIONS=intercept_tls_get_addr=0)
shoal_discover(shoal_standin_tests TEST_PREFIX standin. TEST_FILTER */cuda:StandIn.*)
