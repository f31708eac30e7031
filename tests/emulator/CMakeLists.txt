# The emulated GPU, and the program linked to it. Nothing here needs the tests' libraries.
pkg_check_modules(unpacking IMPORTED_TARGET libzstd liblz4)
if(NOT unpacking_FOUND)
  message(FATAL_ERROR "The emulated GPU needs the development files of zstd and LZ4")
endif()

# The interpreter runs where it is built, so it may use all of this processor.
shoal_objects(shoal_ptx FILES ptx/*.cpp)
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native shoal_has_native)
target_compile_options(shoal_ptx PRIVATE -fno-math-errno -fno-trapping-math -fno-strict-aliasing
  $<$<BOOL:${shoal_has_native}>:-march=native>)
shoal_objects(shoal_emulated_cuda FILES *.cpp USES PkgConfig::unpacking)
target_include_directories(shoal_emulated_cuda SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
set_target_properties(shoal_emulated_cuda PROPERTIES CXX_VISIBILITY_PRESET default)
target_compile_options(shoal_emulated_cuda PRIVATE -O1)

# These two carry the real libraries' names, so `dlopen` finds them already loaded.
add_library(emulated_driver SHARED)
target_link_libraries(emulated_driver PRIVATE shoal_emulated_cuda shoal_ptx)
set_target_properties(emulated_driver PROPERTIES OUTPUT_NAME cuda SOVERSION 1)
add_library(emulated_nvrtc SHARED nvrtc/forward.cpp)
target_link_libraries(emulated_nvrtc PRIVATE shoal_settings emulated_driver ${CMAKE_DL_LIBS})
target_include_directories(emulated_nvrtc SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
target_compile_definitions(emulated_nvrtc PRIVATE SHOAL_REAL_NVRTC="${CUDA_nvrtc_LIBRARY}")
set_target_properties(emulated_nvrtc PROPERTIES OUTPUT_NAME nvrtc SOVERSION ${CUDAToolkit_VERSION_MAJOR}
  CXX_VISIBILITY_PRESET default)

# Link this in the place of shoal_library: it is the same archive, without NVIDIA's runtime.
add_library(shoal_on_emulator INTERFACE)
target_link_libraries(shoal_on_emulator INTERFACE $<TARGET_FILE:shoal_library> shoal_core emulated_driver emulated_nvrtc)
# No call is linked to NVRTC, and fmt 8 tells the linker to drop such libraries.
target_link_options(shoal_on_emulator INTERFACE -Wl,--no-as-needed $<TARGET_FILE:emulated_nvrtc>)
target_include_directories(shoal_on_emulator SYSTEM INTERFACE ${CUDAToolkit_INCLUDE_DIRS})
add_dependencies(shoal_on_emulator shoal_library)

add_executable(shoal_emulated ${PROJECT_SOURCE_DIR}/host/cli/main.cpp ${PROJECT_SOURCE_DIR}/host/mpi/without_mpi.cpp)
target_link_libraries(shoal_emulated PRIVATE shoal_cli shoal_on_emulator)
set_target_properties(shoal_emulated PROPERTIES OUTPUT_NAME shoal RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/emulated)

# The Python package, from the same objects.
if(TARGET shoal_python)
  set(package ${PROJECT_BINARY_DIR}/emulated/python/shoal)
  add_library(shoal_python_emulated MODULE EXCLUDE_FROM_ALL $<TARGET_OBJECTS:shoal_python>)
  get_target_property(libraries shoal_python LINK_LIBRARIES)
  list(TRANSFORM libraries REPLACE ^shoal_library$ shoal_on_emulator)
  target_link_libraries(shoal_python_emulated PRIVATE ${libraries})
  add_dependencies(shoal_python_emulated shoal_python)
  set_target_properties(shoal_python_emulated PROPERTIES
    PREFIX "" OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} LINKER_LANGUAGE CXX)
  file(GLOB sources ${PROJECT_SOURCE_DIR}/host/python/shoal/*.py)
  file(MAKE_DIRECTORY ${package})
  foreach(source ${sources})
    get_filename_component(name ${source} NAME)
    file(CREATE_LINK ${source} ${package}/${name} SYMBOLIC)
  endforeach()
endif()

# The functor that nvcc compiles ahead of time.
add_executable(functor_emulated EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/examples/functor_on_gpu.cu)
target_link_libraries(functor_emulated PRIVATE shoal_api shoal_cli shoal_on_emulator)
set_target_properties(functor_emulated PROPERTIES LINKER_LANGUAGE CXX RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/emulated)

# What tests/cuda/test_sweep.py runs.
add_custom_target(sweep_programs DEPENDS shoal shoal_emulated functor_emulated)
if(TARGET shoal_python_emulated)
  add_dependencies(sweep_programs shoal_python_emulated)
endif()
