#include <equipoise/base/errors.h>
#include <equipoise/input/text.h>

#include <boost/algorithm/string/replace.hpp>
#include <boost/locale/encoding_utf.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstring>
#include <fstream>
#include <numeric>

namespace equipoise
{
namespace
{
namespace conv = boost::locale::conv;

std::string from_utf16(const std::string_view bytes, const bool big_endian)
{
  std::u16string units;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2)
  {
    const auto first = static_cast<unsigned char>(bytes[i]);
    const auto second = static_cast<unsigned char>(bytes[i + 1]);
    units.push_back(
        static_cast<char16_t>(big_endian ? first * 256 + second : second * 256 + first));
  }
  return conv::utf_to_utf<char>(units);
}

/// Windows-1252 is Latin-1 but for a few signs, of which only the dash has a meaning in values.
std::string from_code_page(const std::string_view bytes)
{
  std::u16string units;
  for (const char byte : bytes)
    units.push_back(byte == '\x96' ? u'\u2013' : static_cast<unsigned char>(byte));
  return conv::utf_to_utf<char>(units);
}

std::string to_utf8(const std::string_view bytes)
{
  const bool long_enough = bytes.size() > 1;
  if (bytes.starts_with("\xFF\xFE") || (long_enough && bytes[0] != 0 && bytes[1] == 0))
    return from_utf16(bytes, false);
  if (bytes.starts_with("\xFE\xFF") || (long_enough && bytes[0] == 0 && bytes[1] != 0))
    return from_utf16(bytes, true);
  try
  {
    return conv::utf_to_utf<char>(std::string(bytes), conv::stop);
  }
  catch (const conv::conversion_error &)
  {
    return from_code_page(bytes);
  }
}

std::size_t edit_distance(const std::string_view a, const std::string_view b)
{
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a)
  {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j)
    {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}
} // namespace

std::string read_file(const std::filesystem::path &path, const std::size_t max_bytes)
{
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored))
    throw InputError(fmt::format("{}: this is a directory, not a file", path.string()));
  std::ifstream file(path, std::ios::binary);
  if (!file)
    throw InputError(fmt::format("{}: cannot be read: {}", path.string(), std::strerror(errno)));

  const auto refuse_size = [&]
  {
    throw InputError(
        fmt::format("{}: the file is over the limit of {} bytes", path.string(), max_bytes));
  };
  if (std::filesystem::is_regular_file(path, ignored) &&
      std::filesystem::file_size(path, ignored) > max_bytes)
    refuse_size();

  // A pipe has no size to ask for.
  std::string bytes;
  std::array<char, 65536> block{};
  while (file.read(block.data(), block.size()).gcount() > 0)
  {
    bytes.append(block.data(), file.gcount());
    if (bytes.size() > max_bytes)
      refuse_size();
  }
  return bytes;
}

std::string decode_text(const std::string_view bytes)
{
  std::string text = to_utf8(bytes);
  boost::replace_all(text, "\uFEFF", "");
  boost::replace_all(text, "\r\r\n", "\n");
  boost::replace_all(text, "\r\n", "\n");
  boost::replace_all(text, "\r", "\n");
  if (text.ends_with('\x1A')) // the end-of-file mark of DOS
    text.pop_back();
  return text;
}

std::string plain_punctuation(const std::string_view text)
{
  std::string plain(text);
  for (const char *space : {"\t", "\f", "\u00A0", "\u2009", "\u202F", "\u3000"})
    boost::replace_all(plain, space, " ");
  for (const char *minus : {"\u2212", "\u2013", "\u2010", "\u2011"})
    boost::replace_all(plain, minus, "-");
  boost::replace_all(plain, "\u200B", "");
  return plain;
}

std::string trim(const std::string_view text)
{
  const std::size_t first = text.find_first_not_of(" \t\n");
  if (first == std::string_view::npos)
    return {};
  return std::string(text.substr(first, text.find_last_not_of(" \t\n") + 1 - first));
}

std::vector<std::string> split_list(const std::string_view text, const char separator)
{
  std::vector<std::string> pieces;
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i)
    if (text[i] == '(')
      ++depth;
    else if (text[i] == ')')
      --depth;
    else if (text[i] == separator && depth <= 0)
    {
      pieces.push_back(trim(text.substr(start, i - start)));
      start = i + 1;
    }
  pieces.push_back(trim(text.substr(start)));
  return pieces;
}

std::string comparable(const std::string_view name)
{
  std::string result;
  for (const char letter : name)
    if (letter != ' ' && letter != '-' && letter != '_')
      result.push_back(static_cast<char>(std::tolower(static_cast<unsigned char>(letter))));
    else if (!result.ends_with(' '))
      result.push_back(' ');
  return trim(result);
}

std::optional<std::string> nearest_name(const std::string_view name,
                                        const std::vector<std::string> &candidates)
{
  const std::string wanted = comparable(name);
  std::optional<std::string> best;
  std::size_t best_distance = 2 + wanted.size() / 4;
  for (const std::string &candidate : candidates)
    if (const std::size_t distance = edit_distance(wanted, comparable(candidate));
        distance < std::min(best_distance, wanted.size()))
    {
      best = candidate;
      best_distance = distance;
    }
  return best;
}

std::optional<double> parse_number(const std::string_view text)
{
  std::string digits(text.starts_with('+') ? text.substr(1) : text);
  std::replace_if(
      digits.begin(), digits.end(), [](const char c) { return c == 'd' || c == 'D'; }, 'e');
  double value = 0;
  const char *const end = digits.data() + digits.size();
  const auto [stop, error] = std::from_chars(digits.data(), end, value);
  if (error != std::errc() || stop != end || !std::isfinite(value))
    return std::nullopt;
  return value;
}
} // namespace equipoise
