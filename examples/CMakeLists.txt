# Builds against an installed Shoal: cmake -S examples -B out -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.22)
project(shoal_examples LANGUAGES CXX)
find_package(shoal 0.1 REQUIRED)

add_executable(text_model text_model.cpp)
target_link_libraries(text_model PRIVATE shoal::shoal)

add_executable(typed_studies typed_studies.cpp)
target_link_libraries(typed_studies PRIVATE shoal::shoal)

add_executable(functor_on_cpu functor_on_cpu.cpp)
target_link_libraries(functor_on_cpu PRIVATE shoal::shoal)
target_compile_options(functor_on_cpu PRIVATE -O2 -march=native)

include(CheckLanguage)
check_language(CUDA)
if(CMAKE_CUDA_COMPILER)
  enable_language(CUDA)
  add_executable(functor_on_gpu functor_on_gpu.cu)
  target_link_libraries(functor_on_gpu PRIVATE shoal::shoal)
endif()
