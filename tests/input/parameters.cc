#include <equipoise/input/command_line.h>
#include <equipoise/input/parameters.h>

#include "support/matchers.h"
#include "support/problems.h"

#include <rapidcheck/gtest.h>

namespace equipoise::test
{
namespace
{
using testing::ElementsAre;
using testing::HasSubstr;

Parameters parameters_from(const std::string &bytes)
{
  Parameters parameters("a.prm");
  parameters.declare("Name", "", "");
  parameters.declare("Solver/Residual tolerance", "1", "");
  parameters.assign(scan_parameter_text(bytes, "a.prm"));
  return parameters;
}

double tolerance_in(const std::string &bytes)
{
  return parameters_from(bytes).number("Solver/Residual tolerance", Range::positive);
}

std::string file_complaint(const std::string &bytes)
{
  return input_error([&] { tolerance_in(bytes); });
}

std::string utf16(const std::string &ascii, const bool big_endian)
{
  std::string bytes = big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char letter : ascii)
    bytes += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return bytes;
}
} // namespace

TEST(ParameterFiles, ReadTheSameHoweverTheyWereSaved)
{
  const std::string clean = "subsection Solver\n set Residual tolerance = 1e-3\nend\n";
  for (const std::string &bytes : std::vector<std::string>{
           clean, "\xEF\xBB\xBF" + clean, utf16(clean, false), utf16(clean, true),
           "# caf\xE9\r\nsubsection Solver\r\nset Residual\xA0tolerance = 1e\2263\r\nend",
           "SUBSECTION solver\rSet\tresidual   TOLERANCE=1d-3 # why\rEnd\r",
           "subsection Solver\nset Residual\u00A0tolerance = \\\n  1e\u22123\nend\n"})
    EXPECT_EQ(tolerance_in(bytes), 1e-3) << bytes;
}

TEST(ParameterFiles, MistakesNameFileLineKeyAndCause)
{
  const auto in_solver = [](const std::string &lines)
  { return file_complaint("subsection Solver\n" + lines + "\nend\n"); };
  EXPECT_THAT(in_solver("set Residual tolerence = 1"),
              HasSubstr("a.prm:2: Solver/Residual tolerence: this program has no such key; did you "
                        "mean Solver/Residual tolerance?"));
  EXPECT_THAT(
      in_solver("set Residual tolerance = 1\nset residual tolerance = 2"),
      HasSubstr("a.prm:3: Solver/Residual tolerance: the key is set twice, first at a.prm:2"));
  EXPECT_THAT(in_solver("set Residual tolerance = 0,5"), HasSubstr("decimal point"));
  EXPECT_THAT(in_solver("set Residual tolerance = nan"), HasSubstr("not a finite number"));
  EXPECT_THAT(in_solver("set Residual tolerance = -1"), HasSubstr("not greater than 0"));
  EXPECT_THAT(in_solver("Residual tolerance = 1"), HasSubstr("a.prm:2: expected"));
  EXPECT_THAT(file_complaint("set Residual tolerance = 1"), HasSubstr("did you mean Solver/"));
  EXPECT_THAT(file_complaint("subsection Solver\n"),
              HasSubstr("a.prm:1: subsection Solver has no"));
  EXPECT_THAT(file_complaint("end"), HasSubstr("closes no subsection"));
  EXPECT_THAT(file_complaint("# nothing"), HasSubstr("sets no parameter"));
}

TEST(ParameterFiles, KeysThatNothingReadAreKnown)
{
  const Parameters parameters =
      parameters_from("set Name = a\nsubsection Solver\nset Residual tolerance = 1.0\nend");
  EXPECT_THAT(parameters.unread_keys(), ElementsAre("Name"));
  EXPECT_EQ(parameters.text("Name"), "a");
  EXPECT_TRUE(parameters.unread_keys().empty());
}

RC_GTEST_PROP(ParameterFiles, ThePrintedFileRepeatsTheValues, ())
{
  const std::string value =
      '<' + *rc::gen::container<std::string>(rc::gen::elementOf(std::string("ab #=\\/{}|\""))) +
      '>';
  Parameters parameters = parameters_from("set Name = a");
  parameters.assign({{"Name", value, "--set"}});
  RC_ASSERT(parameters_from(parameters.to_prm()).text("Name") == value);
}

TEST(CommandLines, OverridesKeepTheirOrder)
{
  const CommandLine command =
      parse_command_line({"--set", "A/B = x==1", "my file.prm", "--output=o", "--check"});
  EXPECT_EQ(command.file, "my file.prm");
  EXPECT_EQ(command.action, CommandLine::Action::check);
  ASSERT_EQ(command.overrides.size(), 2U);
  EXPECT_EQ(command.overrides[0].value, "x==1");
  EXPECT_EQ(command.overrides[1].key, "Output/Directory");
}

TEST(CommandLines, MistakesAreRefused)
{
  EXPECT_THAT(input_error([] { parse_command_line({"--sett", "a=1"}); }), HasSubstr("--sett"));
  EXPECT_THAT(input_error([] { parse_command_line({"--set", "a"}); }), HasSubstr("Key=value"));
  EXPECT_THAT(input_error([] { parse_command_line({"a", "b"}); }), HasSubstr("one parameter file"));
}
} // namespace equipoise::test
