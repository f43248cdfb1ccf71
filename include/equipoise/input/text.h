// Text as people save it, turned into the plain UTF-8 that the rest of the input layer reads.

#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace equipoise
{
/// The bytes of a file. Throws InputError if it cannot be read or is longer than `max_bytes`.
std::string read_file(const std::filesystem::path &path, std::size_t max_bytes);

/// UTF-8 with "\n" line ends, from UTF-8, UTF-16 or Windows-1252 with any line ends.
std::string decode_text(std::string_view bytes);

/// Replaces tabs, typographic spaces and typographic minus signs by their ASCII forms.
std::string plain_punctuation(std::string_view text);

std::string trim(std::string_view text);

/// The trimmed pieces between those separators that stand outside parentheses.
std::vector<std::string> split_list(std::string_view text, char separator);

/// A name as it is compared: lower case, with single spaces for runs of spaces, "-" and "_".
std::string comparable(std::string_view name);

/// The candidate that `name` most likely misspells, if any is close.
std::optional<std::string> nearest_name(std::string_view name,
                                        const std::vector<std::string> &candidates);

/// A finite number that fills the whole text. Fortran's 1d-3 is understood.
std::optional<double> parse_number(std::string_view text);
} // namespace equipoise
