#include <equipoise/input/formula.h>
#include <equipoise/input/formulas/enclosure.h>
#include <equipoise/input/formulas/term.h>

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <numbers>
#include <random>

namespace equipoise::test
{
namespace
{
double uniform(const double low, const double high, std::mt19937 &random)
{
  return std::uniform_real_distribution<double>(low, high)(random);
}

std::string random_formula(const unsigned int depth, const bool is_smooth, std::mt19937 &random)
{
  if (depth == 0)
    return fmt::format("({:.3f}*x+{:.3f}*y+{:.3f})", uniform(-2, 2, random), uniform(-2, 2, random),
                       uniform(-2, 2, random));
  const std::vector<std::string> smooth{
      "(A+B)",      "(A-B)",   "(A*B)",   "(A/B)",      "(A^2)",      "(A^3)",
      "(A^-2)",     "(A^1.7)", "(A^B)",   "sqrt(A)",    "exp(A)",     "expm1(A)",
      "log(A)",     "sin(A)",  "cos(A)",  "tan(A)",     "asin(A/3)",  "acos(A/3)",
      "atan(A)",    "sinh(A)", "cosh(A)", "tanh(A)",    "asinh(A)",   "acosh(A)",
      "atanh(A/3)", "erf(A)",  "erfc(A)", "atan2(A,B)", "hypot(A,B)", "(-A)"};
  const std::vector<std::string> rough{
      "abs(A)",     "min(A,B)", "max(A,B)",   "floor(A)",  "ceil(A)",        "sign(A)",
      "mod(A,1.3)", "(A<B)",    "(A>=0?A:B)", "rint(2*A)", "(A>0&&B<0?x:y)", "(max(A,0)==0)"};
  const auto &choices = is_smooth || random() % 2 == 0 ? smooth : rough;
  const std::array operands{random_formula(depth - 1, is_smooth, random),
                            random_formula(random() % depth, is_smooth, random)};
  std::string text;
  for (const char letter : choices[random() % choices.size()])
    text += letter == 'A' || letter == 'B' ? operands[letter - 'A'] : std::string(1, letter);
  return text;
}

Piece rectangle(const double x, const double y, const double width, const double height)
{
  return {2,
          {{{x, y, 0}, {x + width, y, 0}, {x, y + height, 0}, {x + width, y + height, 0}}},
          {std::abs(x) + width, std::abs(y) + height, 0}};
}

/// A formula on a random quadrilateral.
struct Trial
{
  Trial(const unsigned int seed, const bool is_smooth)
      : random(seed), text(random_formula(1 + random() % 3, is_smooth, random)),
        formula(text, {.dimension = 2}, "here"), encloser(*formula.expression())
  {
    const double size = std::pow(10, uniform(is_smooth ? -1 : -2, 0, random));
    piece = rectangle(uniform(-1, 1, random), uniform(-1, 1, random), size, size);
    for (Piece::Place &corner : piece.corners)
      corner[random() % 2] += size * uniform(0, 0.3, random);
    encloser.enclose(piece, 6);
  }

  double at(const double s, const double t) const { return formula(place(s, t), 0, 0); }

  bool overflows(const double s, const double t) const
  {
    Expression part = *formula.expression();
    for (part.results[0] = 0; part.results[0] < part.nodes().size(); ++part.results[0])
      if (std::isinf(part({place(s, t)[0], place(s, t)[1]})))
        return true;
    return false;
  }

  Piece::Place place(const double s, const double t) const
  {
    const auto along = [&](const unsigned int c)
    {
      return std::lerp(std::lerp(piece.corners[0][c], piece.corners[1][c], s),
                       std::lerp(piece.corners[2][c], piece.corners[3][c], s), t);
    };
    return {along(0), along(1), 0};
  }

  std::mt19937 random;
  std::string text;
  Formula formula;
  Encloser encloser;
  Piece piece;
};

struct Enclosed
{
  Enclosed(const std::string &text, const Piece &piece)
      : formula(text, {.dimension = 2}, "here"), encloser(*formula.expression())
  {
    encloser.enclose(piece, 4);
  }

  Formula formula;
  Encloser encloser;
};
} // namespace

RC_GTEST_PROP(Enclosures, HoldEveryValueAndTheShareOfEachBranch, (const unsigned int seed))
{
  unsigned int n_bounded = 0;
  for (unsigned int repeat = 0; repeat < 100; ++repeat)
  {
    Trial trial(100 * seed + repeat, false);
    RC_LOG() << trial.text << '\n';
    const std::span<const Branch> branches = trial.encloser.branches();
    constexpr unsigned int n = 20;
    std::vector<double> only_in(branches.size());
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int j = 0; j < n; ++j)
      {
        const double value = trial.at((i + 0.5) / n, (j + 0.5) / n);
        if (!std::isfinite(value) || trial.overflows((i + 0.5) / n, (j + 0.5) / n))
          continue;
        const auto holds = [value](const Branch &branch)
        { return in(value, branch.results[0].range + within(1e-12 * (1 + std::abs(value)))); };
        const auto n_holding = std::ranges::count_if(branches, holds);
        RC_ASSERT(n_holding > 0);
        if (is_bounded(std::ranges::find_if(branches, holds)->results[0].range))
          ++n_bounded;
        if (n_holding == 1)
          only_in[std::ranges::find_if(branches, holds) - branches.begin()] += 1. / (n * n);
      }
    for (std::size_t b = 0; b < branches.size(); ++b)
      RC_ASSERT(only_in[b] <= branches[b].share.upper() + 1.5 / n);
  }
  // The whole line holds every value. A third of the formulas are one operation on linear
  // functions, so well over a tenth of the 40,000 samples have finite bounds.
  RC_ASSERT(n_bounded > 4000U);
}

// A divided difference of order k is a k-th derivative over k!, somewhere between its points.
RC_GTEST_PROP(Enclosures, BoundEveryDividedDifference, (const unsigned int seed))
{
  unsigned int n_bounded = 0;
  for (unsigned int repeat = 0; repeat < 100; ++repeat)
  {
    Trial trial(100 * seed + repeat, repeat % 4 != 0);
    RC_LOG() << trial.text << '\n';
    const Enclosure &enclosure = trial.encloser.branches()[0].results[0];
    const double line = uniform(0, 1, trial.random);
    for (unsigned int d = 0; d < 2 && !trial.encloser.is_cut(); ++d)
    {
      constexpr double step = 0.16;
      std::vector<double> differences;
      for (unsigned int i = 0; i < 7; ++i)
        differences.push_back(d == 0 ? trial.at(0.02 + i * step, line)
                                     : trial.at(line, 0.02 + i * step));
      if (trial.overflows(d == 0 ? 0.02 : line, d == 0 ? line : 0.02) ||
          trial.overflows(d == 0 ? 0.98 : line, d == 0 ? line : 0.98))
        continue;
      const double noise = 1e-9 * (1 + norm(enclosure.range));
      for (unsigned int k = 1; k < 7; ++k)
        for (unsigned int i = 0; i + k < 7; ++i)
        {
          differences[i] = (differences[i + 1] - differences[i]) / (k * step);
          RC_ASSERT(!(std::abs(differences[i]) > enclosure.bounds[d][k] + noise));
          if (std::isfinite(differences[i]) && std::isfinite(enclosure.bounds[d][k] + noise))
            ++n_bounded;
        }
    }
  }
  // Cuts, NaN and infinite bounds all pass, so a tenth of the 4,200 differences have to be free of
  // them.
  RC_ASSERT(n_bounded > 420U);
}

TEST(Enclosures, SeeAnySliverButNoInterfaceOnAFace)
{
  const Piece third = rectangle(0, 0, 1. / 3, 1);
  EXPECT_TRUE(Enclosed("x < 0.333333333333", third).encloser.is_cut());
  EXPECT_TRUE(Enclosed("abs(y - 0.4) < 1e-13", third).encloser.is_cut());
  for (const char *const text : {"x < 1/3", "3*x <= 1", "x*y > 0", "x^2 < 1/9", "floor(3*x) == 0"})
  {
    const Enclosed enclosed(text, third);
    EXPECT_FALSE(enclosed.encloser.is_cut()) << text;
    EXPECT_EQ(enclosed.encloser.range().lower(), 1) << text;
  }

  const Piece triangle{2, {{{0.1, 0.6, 0}, {0.4, 0.3, 0}, {0, 0, 0}, {0, 0, 0}}}, {0.4, 0.6, 0}};
  EXPECT_FALSE(Enclosed("abs(x) + abs(y) < 0.7", triangle).encloser.is_cut());
  EXPECT_FALSE(is_bounded(Enclosed("x^-0.1", third).encloser.range()));
}

TEST(Enclosures, KnowTheShareOfADiscToSecondOrder)
{
  const auto area = [](const unsigned int n)
  {
    Interval sum = 0;
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int j = 0; j < n; ++j)
      {
        const Enclosed disc("hypot(x, y) < 0.9", rectangle(1. * i / n, 1. * j / n, 1. / n, 1. / n));
        for (const Branch &branch : disc.encloser.branches())
          sum += branch.share * branch.results[0].range / (1. * n * n);
      }
    EXPECT_TRUE(in(std::numbers::pi * 0.81 / 4, sum));
    return width(sum);
  };
  EXPECT_GT(area(16), 3.5 * area(32));
}

RC_GTEST_PROP(Derivatives, AgreeWithDifferenceQuotients, (const unsigned int seed))
{
  std::mt19937 random(seed);
  for (unsigned int trial = 0; trial < 20; ++trial)
  {
    const std::string text = random_formula(2, trial % 2 == 0, random);
    RC_LOG(text + '\n');
    const Formula formula(text, {2}, "f");
    Expression e;
    const Term f{&e, e.include(*formula.expression())[0]};
    const unsigned int d = trial / 2 % 2;
    e.results = {derivative(f, d).value().index};
    const std::array place{uniform(-1, 1, random), uniform(-1, 1, random), 0.};
    const auto quotient = [&](const double step)
    {
      std::array sides{place, place};
      sides[0][d] -= step;
      sides[1][d] += step;
      return (formula(sides[1], 0, 0) - formula(sides[0], 0, 0)) / (2 * step);
    };
    // Two quotients that agree show that the formula is smooth here.
    const double size = 1 + std::abs(quotient(1e-5));
    if (std::abs(quotient(1e-5) - quotient(1e-4)) < 1e-6 * size &&
        std::abs(formula(place, 0, 0)) < 1e4)
      RC_ASSERT(std::abs(e({place[0], place[1], 0, 0, 0}) - quotient(1e-5)) < 1e-5 * size);
  }
}
} // namespace equipoise::test
