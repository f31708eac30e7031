# The extension module. In the build tree, `python/` holds the whole package, ready to import.
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

if(SHOAL_STABLE_ABI)
  set(split BACKEND_MODULE nanobind_backend)
endif()
nanobind_add_module(shoal_python NB_SUPPRESS_WARNINGS ${split} module.cpp records.cpp results.cpp)
set_target_properties(shoal_python PROPERTIES UNITY_BUILD ${SHOAL_UNITY})
target_link_libraries(shoal_python PRIVATE shoal_api shoal_cli shoal_library)
set(package ${PROJECT_BINARY_DIR}/python/shoal)
set_target_properties(shoal_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})

file(GLOB sources CONFIGURE_DEPENDS shoal/*.py)
file(MAKE_DIRECTORY ${package})
foreach(source ${sources})
  get_filename_component(name ${source} NAME)
  file(CREATE_LINK ${source} ${package}/${name} SYMBOLIC)
endforeach()

if(SKBUILD)
  install(TARGETS shoal_python DESTINATION shoal COMPONENT python)
  install(TARGETS shoal DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT python)
endif()
