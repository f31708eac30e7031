# The C++ tests, the same again on the CUDA stand-in, and the tests of the program in Python.
find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
find_package(Python 3.9 REQUIRED COMPONENTS Interpreter)
include(GoogleTest)

set(environment SHOAL_CACHE_DIR=${CMAKE_CURRENT_BINARY_DIR}/cache RC_PARAMS=seed=1)
function(shoal_discover target)
  gtest_discover_tests(${target} NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 ${ARGN}
    TEST_LIST ${target}_list PROPERTIES TIMEOUT 600)
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/${target}_environment.cmake
    "set_tests_properties(\${${target}_list} PROPERTIES ENVIRONMENT \"${environment}\")\n")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/${target}_environment.cmake)
endfunction()

shoal_objects(shoal_backend_tests FILES support/*.cpp backends/*.cpp USES GTest::gmock)
shoal_objects(shoal_host_tests FILES model/*.cpp kernels/*.cpp cuda/*.cpp analysis/*.cpp USES GTest::gmock rapidcheck)
foreach(part shoal_backend_tests shoal_host_tests)
  target_compile_options(${part} PRIVATE -O0)
endforeach()

add_executable(shoal_tests)
target_link_libraries(shoal_tests PRIVATE shoal_backend_tests shoal_host_tests shoal_cli shoal_library GTest::gtest_main)
shoal_discover(shoal_tests)

if(shoal_with_cuda)
  add_subdirectory(cuda/standin)
endif()

add_library(shoal_fuzz_target OBJECT model/fuzz/parser.cpp)
target_link_libraries(shoal_fuzz_target PUBLIC shoal_settings)
if(SHOAL_SANITIZE MATCHES fuzzer-no-link)
  add_executable(shoal_fuzz)
  target_link_libraries(shoal_fuzz PRIVATE shoal_fuzz_target shoal_core -fsanitize=fuzzer)
endif()

file(GLOB scripts CONFIGURE_DEPENDS cli/test_*.py)
foreach(script ${scripts})
  get_filename_component(name ${script} NAME_WE)
  add_test(NAME cli.${name} COMMAND Python::Interpreter -B -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(cli.${name} PROPERTIES ENVIRONMENT "${environment};SHOAL_PROGRAM=$<TARGET_FILE:shoal>" COST 100 TIMEOUT 900)
endforeach()
