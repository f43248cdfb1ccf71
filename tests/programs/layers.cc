#include "support/program.h"

#include <gtest/gtest.h>

namespace equipoise::test
{
TEST(Layers, NoneIncludesALaterOne)
{
  namespace fs = std::filesystem;
  const std::vector<std::string> layers{
      "base",     "input",   "problem",    "mesh",   "discretizations",
      "criteria", "solvers", "estimators", "output", "program"};
  unsigned int n_files = 0;
  for (const char *const root : {"include/equipoise", "source"})
    for (const fs::path &file : fs::recursive_directory_iterator(source_directory() / root))
      if (file.extension() == ".h" || file.extension() == ".cc")
      {
        const auto own = std::ranges::find(layers, file.parent_path().filename().string());
        ASSERT_NE(own, layers.end()) << file;
        const std::string text = read_text(file);
        for (auto later = own + 1; later != layers.end(); ++later)
          EXPECT_EQ(text.find("<equipoise/" + *later + '/'), std::string::npos) << file << *later;
        ++n_files;
      }
  EXPECT_GT(n_files, layers.size());
}
} // namespace equipoise::test
