#include <equipoise/program/process.h>

#include <gtest/gtest.h>

#include <optional>
#include <string_view>

int main(int argc, char **argv)
{
  testing::InitGoogleTest(&argc, argv);
  // A process that has started MPI cannot launch MPI programs, as the programs' tests do.
  std::optional<equipoise::MpiScope> mpi;
  if (!std::string_view(argv[0]).ends_with("test_programs"))
    mpi.emplace(argv[0]);
  return RUN_ALL_TESTS();
}
