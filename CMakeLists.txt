cmake_minimum_required(VERSION 3.20)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's Debug library")
endif()

project(equipoise VERSION 0.1.0 LANGUAGES CXX C)

option(EQUIPOISE_WERROR "Treat compiler warnings as errors" OFF)
option(EQUIPOISE_UNITY_BUILD "Compile each layer as one file; OFF rebuilds faster after an edit" ON)
option(EQUIPOISE_NATIVE "Use this processor's instructions; the programs may not run on another" OFF)
option(EQUIPOISE_TESTS "Build the tests, if GoogleTest and RapidCheck are installed" ON)
option(EQUIPOISE_FUZZ "Build the fuzzer alone; this needs Clang" OFF)

if(CMAKE_BUILD_TYPE STREQUAL Debug)
  set(EQUIPOISE_DEAL_II_FLAVOUR DEBUG)
else()
  set(EQUIPOISE_DEAL_II_FLAVOUR RELEASE)
endif()

include(GNUInstallDirs)
include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)

if(EQUIPOISE_FUZZ)
  add_subdirectory(fuzz)
  return()
endif()

add_subdirectory(source)
add_subdirectory(programs)
include(cmake/install.cmake)

if(EQUIPOISE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
