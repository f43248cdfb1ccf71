# Finds the libraries, and wraps deal.II in the target equipoise_dealii. The installed package runs
# this too.
#
# deal_ii_setup_target() is not used: it forces C++17 and debug information, and its settings do
# not reach the users of a static library.

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "deal.II 9.4 or later was not found. Install Debian's libdeal.ii-dev, "
                      "or set DEAL_II_DIR to an installation with MPI, p4est and Trilinos.")
endif()
foreach(feature MPI P4EST TRILINOS UMFPACK)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks DEAL_II_WITH_${feature}.")
  endif()
endforeach()

set(flavour ${EQUIPOISE_DEAL_II_FLAVOUR})
if(NOT flavour IN_LIST DEAL_II_BUILD_TYPES)
  message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} has no ${flavour} library.")
endif()

include(${DEAL_II_TARGET_CONFIG})
# The instruction set fixes the layout of deal.II's vectorized types, so it has to match.
string(REGEX MATCHALL "-m(arch|avx|sse|fma|cpu)[^ ]*" instruction_set "${DEAL_II_CXX_FLAGS}")
add_library(equipoise_dealii INTERFACE IMPORTED)
target_include_directories(equipoise_dealii SYSTEM INTERFACE ${DEAL_II_INCLUDE_DIRS})
target_compile_definitions(equipoise_dealii INTERFACE
                           ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${flavour}})
target_compile_options(equipoise_dealii INTERFACE ${instruction_set})
target_link_libraries(equipoise_dealii INTERFACE ${DEAL_II_TARGET_${flavour}})
# deal.II names hundreds of libraries, and loading the unused ones slows every start.
target_link_options(equipoise_dealii INTERFACE LINKER:--as-needed)

find_package(Boost 1.74 REQUIRED COMPONENTS program_options)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)
find_package(muparser REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(ZLIB REQUIRED)
