#include <equipoise/input/formula.h>
#include <equipoise/input/formulas/enclosure.h>
#include <equipoise/input/table_file.h>

#include "support/matchers.h"
#include "support/problems.h"

#include <rapidcheck/gtest.h>

namespace equipoise::test
{
namespace
{
Formula with_table(const std::string &text, const DataTable &table)
{
  return {text, {.dimension = 2, .tables = {{"k", std::make_shared<const DataTable>(table)}}}, "f"};
}
} // namespace

TEST(Tables, OneVariableReadsTheSameHoweverItIsSaved)
{
  using namespace std::string_literals;
  for (const std::string &text :
       {"-1,1.5\n0.5,3\n2,1200.5\n"s, "x,k\r\n-1,1.5\r\n2,1200.5\r\n0.5,3"s,
        "\xEF\xBB\xBFLeitwert vom 1.2.2024\nx;k\n-1;1,5\n0,5;3\n2;1200,5\n;\n"s,
        "sep=|\n-1|1.5\n0.5|3\n2|1.2005E+03\n"s, "x (m)\tk\r-1\t1,5\r0,5\t3\r2\t1.200,5\r"s,
        "\"x\",\"k, in W\"\n\"-1\",\"1,5\"\n\"0,5\",3\n2,\"1200,5\"\n"s,
        "# measured\n  -1   1.5\n 0.5   +3\n\n   2   1200.5\n"s, "2, 1200.5,\n0.5, 3,\n-1, 1.5,\n"s,
        ";x;k\n;-1;1,5\n;0,5;3\n;2;1200,5\n;measured in 2024, by hand\n"s,
        "x,k\n\xE2\x88\x92" + "1,1.5\n0.5,3\n2,\"1,200.5\"\n"s})
  {
    const DataTable table = parse_table(text, "k.csv");
    ASSERT_EQ(table.n_variables(), 1) << text;
    EXPECT_EQ(table({-1, 0}), 1.5) << text;
    EXPECT_DOUBLE_EQ(table({0, 0}), 2.5) << text;
    EXPECT_EQ(table({2, 0}), 1200.5) << text;
  }
}

TEST(Tables, TwoVariablesReproduceABilinearFunction)
{
  // 1 + 2 x + 3 y + x y
  for (const char *const text :
       {"x,y,v\n0,0,1\n1,0,3\n3,0,7\n0,2,7\n1,2,11\n3,2,19\n",
        "3;2;19\n0;0;1\n0;2;7\n1;2;11\n1;0;3\n3;0;7\n", "title\n,0,1,3\n0,1,3,7\n2,7,11,19\n",
        "y\\x;3;0\n2;19;7\n0;7;1\n", "x\\y;0;2\n0;1;7\n3;7;19\n"})
    EXPECT_DOUBLE_EQ(parse_table(text, "k.csv")({2.5, 0.5}), 1 + 5 + 1.5 + 1.25) << text;
}

TEST(Tables, AFaultIsNamedWithItsLine)
{
  for (const auto &[text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"", "k.csv: it has no row of numbers"},
           {"x,k\n0,1\n", "two values or more"},
           {"0,1\n1,\n2,3\n", "k.csv:2: column 2 is empty"},
           {"x,k\n0,\n1,2\n2,3\n", "k.csv:2: column 2 is empty"},
           {"0,1\n1,n/a\n2,3\n", "k.csv:2: \"n/a\" in column 2"},
           {"#DIV/0!,1\n1,2\n2,3\n", "k.csv:1: \"#DIV/0!\""},
           {"0,1\n1,nan\n", "k.csv:2: \"nan\""},
           {"0,1\n1,2,3\n", "k.csv:2: this row has 3 columns"},
           {"0,1\n0,2\n1,3\n", "k.csv:2: this point has the value 1"},
           {"0,0,1\n1,0,2\n0,1,3\n", "no row gives the value at (1, 1)"},
           {",0,1\n0,1,2\n1,,4\n", "k.csv:3: column 2 is empty"},
           {"0;1.5\n1;2,5\n", "k.csv:2: a number has a comma"},
           {"0,900\n1,\"1,100\"\n", "k.csv:2: each point or comma has three digits"},
           {"0;900\n1;1.100\n", "k.csv:2: each point or comma"},
           {"0;1.000,5\n1;0.125\n", "k.csv:2: \"0.125\""},
           {"0,1,2,3\n4,5,6,7\n", "found 4 columns"},
           {std::string("PK\3\4\0\0\0\0\0\0\1", 11), "k.csv"}})
    EXPECT_THAT(input_error([&text = text] { parse_table(text, "k.csv"); }),
                testing::HasSubstr(cause));
}

TEST(Tables, OnlyTheBranchThatIsTakenHasToStayInside)
{
  const DataTable table = parse_table("0,1\n1,3\n", "k.csv");
  EXPECT_EQ(with_table("x <= 1 ? k(x) : 7", table)({2, 0, 0}, 0, 0), 7);
  for (const char *const text : {"k(x)", "k(x) > 0 ? 1 : 2", "max(0, k(x))"})
    EXPECT_THAT(input_error(
                    [&] {
                      with_table(text, table)({2, 0, 0}, 0, 0);
                    }),
                testing::HasSubstr("k.csv: a formula asks for the value at 2, outside the table"));
}

RC_GTEST_PROP(TableEnclosures, HoldTheValuesAndTheSlopes, (const unsigned int seed))
{
  std::mt19937 random(seed);
  const auto draw = [&] { return std::uniform_real_distribution<double>()(random); };
  std::array<std::vector<double>, 2> knots;
  for (unsigned int v = 0; v <= seed % 2; ++v)
  {
    knots[v] = {-2, 2};
    std::generate_n(std::back_inserter(knots[v]), random() % 60, [&] { return 4 * draw() - 2; });
    std::ranges::sort(knots[v]);
  }
  std::vector<double> values(knots[0].size() * std::max<std::size_t>(knots[1].size(), 1));
  std::ranges::generate(values, draw);
  const Formula formula =
      with_table(seed % 2 == 0 ? "k(x - y^2)" : "k(x, sin(x + y))", {knots, values, "k"});

  Encloser encloser(*formula.expression());
  for (const double size : {0.5, 0.05, 0.001})
  {
    const std::array corner{draw() / 2, draw() / 2};
    Piece piece{.n_directions = 2};
    for (unsigned int v = 0; v < 4; ++v)
      piece.corners[v] = {corner[0] + size * (v & 1U), corner[1] + size * (v >> 1U), 0};
    encloser.enclose(piece, 3);
    const auto at = [&](const double s, const double t) {
      return formula({corner[0] + size * s, corner[1] + size * t, 0}, 0, 0);
    };
    for (unsigned int sample = 0; sample < 50; ++sample)
    {
      const double s = draw() / 2;
      const double t = draw() / 2;
      const Enclosure &own = encloser.branches()[0].results[0];
      RC_ASSERT(in(at(2 * s, 2 * t), own.range + within(1e-12)));
      RC_ASSERT(in(2 * (at(s + 0.5, t) - at(s, t)), own.slopes[0] + within(1e-11)));
      RC_ASSERT(in(2 * (at(s, t + 0.5) - at(s, t)), own.slopes[1] + within(1e-11)));
    }
  }
}
} // namespace equipoise::test
