#include <equipoise/input/formulas/expression.h>
#include <equipoise/problem/user_meshes/mesh_tags.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cctype>

namespace equipoise
{
namespace
{
/// `material` or `boundary`.
struct TagKind
{
  std::string name;
  std::string element;
  /// In Variables.
  double number;
  const TagGroups &groups;

  bool is(const Expression::Node &node) const
  {
    return node.operation == Operation::variable && node.value == number;
  }

  /// The group, if the node is `material == group`.
  std::optional<double> group_in(const Expression &e, const Expression::Node &node) const
  {
    for (unsigned int k = 0; k < 2 && node.operation == Operation::equal; ++k)
      if (const Expression::Node &other = e.nodes()[node.operands[1 - k]];
          is(e.nodes()[node.operands[k]]) && other.operation == Operation::constant)
        return other.value;
    return std::nullopt;
  }

  std::string listing() const
  {
    constexpr std::size_t most = 12;
    std::set<unsigned int> present;
    for (const auto &entry : groups.by_id)
      present.insert(entry.second.begin(), entry.second.end());
    std::vector<unsigned int> first(present.begin(), present.end());
    first.resize(std::min(first.size(), most));
    return fmt::format("the mesh has the {} ids {}{}", name, fmt::join(first, ", "),
                       present.size() > most ? " and more" : "");
  }
};

/// The names in a formula, and its other signs but for spaces and parentheses.
std::vector<std::string> words_of(const std::string &text)
{
  const auto is_letter = [](const char c)
  { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '.'; };
  std::vector<std::string> words;
  for (std::size_t i = 0; i < text.size(); ++i)
    if (text[i] != ' ' && text[i] != '(' && text[i] != ')')
    {
      const bool goes_on = !words.empty() && (is_letter(text[i]) ? is_letter(text[i - 1])
                                                                 : !is_letter(words.back()[0]));
      (goes_on ? words.back() : words.emplace_back()) += text[i];
    }
  return words;
}

class TagCheck
{
public:
  TagCheck(const MeshTags &tags, const Parameters &parameters, const std::string &key)
      : kinds{TagKind{"material", "cell", 3, tags.materials},
              TagKind{"boundary", "boundary face", 4, tags.boundaries}},
        tags(tags), parameters(parameters), key(key)
  {
  }

  void check_names(const std::string &text, const Constants &constants) const
  {
    const std::vector<std::string> words = words_of(text);
    for (std::size_t i = 0; i < words.size(); ++i)
    {
      if (tags.other_names.contains(words[i]) && !constants.contains(words[i]))
        parameters.refuse(key,
                          fmt::format("the group {} has neither the dimension of the cells nor "
                                      "that of their faces, so no formula can select it",
                                      words[i]));
      for (unsigned int k = 0; k < kinds.size(); ++k)
      {
        const TagKind &other = kinds[1 - k];
        const auto name = kinds[k].groups.names.find(words[i]);
        if (name == kinds[k].groups.names.end() || other.groups.names.contains(words[i]))
          continue;
        // Before the first word the indices wrap round, and so are too large.
        for (const std::ptrdiff_t side : {-1, 1})
          if (i + 2 * side < words.size() && words[i + 2 * side] == other.name &&
              (words[i + side] == "==" || words[i + side] == "!="))
            parameters.refuse(key, fmt::format("{0} names a {1}, not a {2}; write {1} == {0}",
                                               words[i], kinds[k].name, other.name));
        check_group(kinds[k], name->second, words[i]);
      }
    }
  }

  void check_numbers(const Expression &e) const
  {
    for (const TagKind &kind : kinds)
    {
      bool is_compared = false;
      for (const Expression::Node &node : e.nodes())
        if (const std::optional<double> group = kind.group_in(e, node))
        {
          check_group(kind, *group, {});
          is_compared = true;
        }
      if (!is_compared && is_untagged(kind) &&
          std::ranges::any_of(e.nodes(), [&](const auto &node) { return kind.is(node); }))
        parameters.refuse(key,
                          fmt::format("{} is 0 everywhere: {}", kind.name, why_untagged(kind)));
    }
  }

  const std::array<TagKind, 2> kinds;

private:
  bool is_untagged(const TagKind &kind) const
  {
    return tags.is_from_file && kind.groups.by_id.size() == 1 && kind.groups.by_id.contains(0);
  }

  std::string why_untagged(const TagKind &kind) const
  {
    return tags.lost_tags.empty() ? fmt::format("Mesh/File gives no {} a tag", kind.element)
                                  : tags.lost_tags;
  }

  void check_group(const TagKind &kind, const double group,
                   const std::optional<std::string> &name) const
  {
    const std::string test =
        fmt::format("{} == {}", kind.name, name.value_or(fmt::to_string(group)));
    const bool is_inside = std::ranges::count(kind.groups.interior, group) > 0;
    if (!kind.groups.ids_of(group).empty())
    {
      if (is_inside && !name)
        parameters.warn(key, test + " also names interior faces, where it has no effect");
      return;
    }
    const std::string nowhere = test + " holds nowhere in the mesh: ";
    if (is_inside)
      parameters.refuse(
          key, nowhere + "the group lies inside the domain, where no condition can be "
                         "set; for a wall, cut the mesh there, as Gmsh's Crack plugin does");
    if (is_untagged(kind))
      parameters.refuse(key, nowhere + why_untagged(kind));
    const std::string cause = tags.lost_tags.empty() ? kind.listing() : tags.lost_tags;
    if (name)
      parameters.refuse(key, nowhere + "the group is empty; " + cause);
    parameters.warn(key, nowhere + cause);
  }

  const MeshTags &tags;
  const Parameters &parameters;
  const std::string &key;
};

/// 1 if the variable is one of `ids`.
Expression::Index is_any_of(Expression &e, const TagKind &kind,
                            const std::vector<unsigned int> &ids)
{
  const Expression::Index variable = e.variable(static_cast<unsigned int>(kind.number));
  Expression::Index result = e.constant(0);
  for (const unsigned int id : ids)
    result = e.add(Operation::add, result, e.add(Operation::equal, variable, e.constant(id)));
  return e.truth(result);
}

/// Turns a formula in groups into one in ids.
Expression in_ids(const Expression &e, const TagKind &kind)
{
  Expression result;
  std::vector<Expression::Index> moved;
  for (const Expression::Node &node : e.nodes())
  {
    const std::optional<double> group = kind.group_in(e, node);
    moved.push_back(group ? is_any_of(result, kind, kind.groups.ids_of(*group))
                          : result.copy(node, moved));
    for (const auto &[id, groups] : kind.groups.by_id)
      if (kind.is(node) && id != groups[0])
        moved.back() =
            result.select(is_any_of(result, kind, {id}), result.constant(groups[0]), moved.back());
  }
  result.results = {moved[e.results[0]]};
  return result;
}
} // namespace

std::vector<unsigned int> TagGroups::ids_of(const double group) const
{
  std::vector<unsigned int> ids;
  for (const auto &[id, groups] : by_id)
    if (std::ranges::count(groups, group) > 0)
      ids.push_back(id);
  return ids;
}

MeshTags box_tags(const unsigned int n_boundaries)
{
  MeshTags tags;
  tags.materials.by_id[0] = {0};
  for (unsigned int id = 0; id < n_boundaries; ++id)
    tags.boundaries.by_id[id] = {id};
  return tags;
}

Formula tagged_formula(const std::string &text, const Vocabulary &vocabulary, const MeshTags &tags,
                       const Parameters &parameters, const std::string &key)
{
  const TagCheck check(tags, parameters, key);
  check.check_names(text, vocabulary.constants);
  Formula formula(text, vocabulary, parameters.origin(key));
  check.check_numbers(*formula.expression());
  for (const TagKind &kind : check.kinds)
    if (formula.expression()->uses_tags() &&
        std::ranges::any_of(kind.groups.by_id, [](const auto &entry)
                            { return entry.second != std::vector{entry.first}; }))
      formula = Formula(std::make_shared<const Expression>(in_ids(*formula.expression(), kind)));
  return formula;
}
} // namespace equipoise
