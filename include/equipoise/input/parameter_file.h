// The syntax of deal.II's .prm files: subsection, set, end, include, "#" and a trailing "\".
//
// ParameterHandler's own reader forgets line numbers and rejects files that differ from a clean
// one only in encoding, spacing or letter case, so the text is scanned here.

#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace equipoise
{
/// One "set" line, or one --set option.
struct Assignment
{
  /// "Section/Key", as the user spelled it.
  std::string key;
  std::string value;
  /// "file:line" or "--set", for messages.
  std::string place;
  /// To which the name of a file in the value is relative.
  std::filesystem::path directory;
};

inline constexpr std::size_t max_parameter_file_bytes = 1 << 20;

/// The assignments in the bytes of a parameter file, in order. `path` names the file in messages
/// and anchors its includes. Throws InputError.
std::vector<Assignment> scan_parameter_text(std::string_view bytes,
                                            const std::filesystem::path &path);

std::vector<Assignment> scan_parameter_file(const std::filesystem::path &path);
} // namespace equipoise
