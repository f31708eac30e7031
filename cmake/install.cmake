# The installed package: the program, the shared library with its headers, and what `find_package(shoal)` reads.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

add_library(shoal_shared SHARED $<TARGET_OBJECTS:shoal_api> $<TARGET_OBJECTS:shoal_cli>)
target_link_libraries(shoal_shared PRIVATE "$<BUILD_INTERFACE:shoal_library;PkgConfig::httplib>" INTERFACE Threads::Threads)
target_link_options(shoal_shared PRIVATE LINKER:--exclude-libs,ALL)
target_include_directories(shoal_shared INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# CMake before 3.25.2 cannot ask nvcc for C++20.
target_compile_options(shoal_shared INTERFACE $<$<COMPILE_LANGUAGE:CUDA>:-std=c++20>)
target_compile_features(shoal_shared INTERFACE cxx_std_20)
set_target_properties(shoal_shared PROPERTIES OUTPUT_NAME shoal EXPORT_NAME shoal LINKER_LANGUAGE CXX
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/shoal)
install(TARGETS shoal)
install(TARGETS shoal_shared EXPORT shoal_targets)
install(EXPORT shoal_targets NAMESPACE shoal:: FILE shoal-targets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(shoal-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/shoal-config.cmake ${PROJECT_BINARY_DIR}/shoal-config-version.cmake DESTINATION ${package_folder})
install(FILES host/shoal.hpp host/functor.hpp DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/shoal/host)
install(DIRECTORY host/api DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/shoal/host)
install(FILES host/base/error.hpp DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/shoal/host/base)
install(DIRECTORY kernels DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/shoal)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_GENERATOR TGZ)
set(CPACK_PACKAGE_CONTACT "The Shoal project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "GPU-accelerated ensemble integrator")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "g++, fonts-dejavu-core")
include(CPack)
