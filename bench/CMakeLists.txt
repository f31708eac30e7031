# The peers in C++, at the flags that their users would choose, and the Google Benchmark suite.
find_package(benchmark REQUIRED)

add_library(shoal_peers SHARED peers/odeint.cpp peers/handwritten.cpp)
# The uBLAS of Boost 1.74, which odeint's stiff stepper needs, does not build as C++20.
set_target_properties(shoal_peers PROPERTIES CXX_STANDARD 17)
target_link_libraries(shoal_peers PRIVATE Boost::headers)
target_compile_options(shoal_peers PRIVATE -O3 -march=native -ffp-contract=fast)
set_source_files_properties(peers/handwritten.cpp PROPERTIES
  COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")

add_executable(shoal_bench core.cpp)
target_link_libraries(shoal_bench PRIVATE shoal_library shoal_peers benchmark::benchmark)

add_executable(shoal_bench_host host.cpp)
target_link_libraries(shoal_bench_host PRIVATE shoal_cli shoal_library)
