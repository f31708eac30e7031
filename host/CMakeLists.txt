# The library, a folder at a time, and the program.
shoal_embed(embedded_models ${PROJECT_SOURCE_DIR}/models model)
shoal_embed(embedded_kernels ${PROJECT_SOURCE_DIR}/kernels hpp)
shoal_embed(embedded_page ${CMAKE_CURRENT_SOURCE_DIR}/explorer/page *)
add_library(shoal_embedded OBJECT embedded_models.cpp embedded_kernels.cpp embedded_page.cpp)
target_link_libraries(shoal_embedded PRIVATE shoal_settings)

shoal_objects(shoal_base FILES base/*.cpp io/*.cpp USES PkgConfig::xxhash PkgConfig::glib)
shoal_objects(shoal_model FILES model/*.cpp formats/*.cpp formats/*/*.cpp EXCEPT /sbml/ USES Boost::headers)
set_source_files_properties(model/transcendental.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS "-O2;$<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:-mfma>")
# Evaluating a tape is hot.
set_source_files_properties(model/operations.cpp model/interval.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O2)
shoal_objects(shoal_sbml FILES formats/sbml/*.cpp USES PkgConfig::sbml)
shoal_objects(shoal_compile FILES codegen/*.cpp backends/*.cpp backends/cpu/*.cpp USES TBB::tbb ${CMAKE_DL_LIBS})
shoal_objects(shoal_ensemble FILES ensemble/*/*.cpp USES TBB::tbb Boost::headers)
shoal_objects(shoal_analysis FILES analysis/*.cpp analysis/*/*.cpp USES Eigen3::Eigen Boost::headers)
# Eigen's decompositions are slow to compile, and seldom change.
# The pilot compiles the steppers with their loops rolled.
set_source_files_properties(analysis/linear.cpp ensemble/planning/pilot.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
shoal_objects(shoal_plot FILES plot/*.cpp USES PkgConfig::pango PkgConfig::fontconfig PkgConfig::png)
shoal_objects(shoal_studies FILES studies/*/*.cpp USES Eigen3::Eigen Boost::headers)
set(parts shoal_embedded shoal_base shoal_model shoal_sbml shoal_compile shoal_ensemble shoal_analysis shoal_plot shoal_studies)

# All but the CUDA back end, which the tests link in another form.
add_library(shoal_core STATIC EXCLUDE_FROM_ALL)
target_link_libraries(shoal_core PUBLIC ${parts})

# The core and the CUDA back end call each other, so one archive holds both.
add_library(shoal_library STATIC)
target_link_libraries(shoal_library PUBLIC ${parts})
shoal_objects(shoal_without_cuda FILES backends/cuda/without_cuda.cpp)
if(shoal_with_cuda)
  shoal_objects(shoal_cuda FILES backends/cuda/*.cpp EXCEPT without_cuda USES CUDA::cudart_static)
  target_compile_definitions(shoal_cuda PRIVATE
    SHOAL_CUDA_LIBRARIES="$<$<NOT:$<BOOL:${SHOAL_PORTABLE}>>:${CUDAToolkit_LIBRARY_DIR}>")
  target_sources(shoal_library PRIVATE backends/cuda/device_memory.cu)
  target_link_libraries(shoal_library PUBLIC shoal_cuda)
  set_target_properties(shoal_library PROPERTIES LINKER_LANGUAGE CXX CUDA_ARCHITECTURES OFF)
  target_compile_options(shoal_library PRIVATE ${shoal_gencode})
else()
  target_link_libraries(shoal_library PUBLIC shoal_without_cuda)
endif()

# What the studies share is as cold as the commands, and is compiled with them.
shoal_objects(shoal_cli FILES studies/*.cpp commands/*.cpp explorer/*.cpp cli/*.cpp EXCEPT main.cpp
  USES CLI11::CLI11 nlohmann_json::nlohmann_json PkgConfig::httplib PkgConfig::glib)

shoal_objects(shoal_api FILES cpp/*.cpp)

# Nothing in these is hot, and optimising them fully would add a minute to the first build.
foreach(part shoal_model shoal_compile shoal_plot)
  target_compile_options(${part} PRIVATE -O1)
endforeach()
foreach(part shoal_sbml shoal_cli shoal_api)
  target_compile_options(${part} PRIVATE -Og)
endforeach()

add_executable(shoal cli/main.cpp)
target_link_libraries(shoal PRIVATE shoal_cli shoal_library)
if(SHOAL_MPI AND MPI_C_FOUND)
  target_sources(shoal PRIVATE mpi/mpi_communicator.cpp)
  target_compile_definitions(shoal PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(shoal PRIVATE MPI::MPI_C)
else()
  target_sources(shoal PRIVATE mpi/without_mpi.cpp)
endif()
set_target_properties(shoal PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(SHOAL_PYTHON)
  add_subdirectory(python)
endif()
