// The output directory. Each file is written under another name and then renamed, so a reader, or
// a run that is killed, never leaves half of one. The solution and the report of an earlier run
// stay until this run has its own.

#pragma once

#include <equipoise/output/results.h>
#include <equipoise/output/snapshot.h>

#include <filesystem>
#include <set>

namespace equipoise
{
/// All ranks call each function together. Writing throws RunStopped on all of them if it fails.
class ResultDirectory
{
public:
  /// `origin` starts the messages about the directory.
  ResultDirectory(std::filesystem::path path, std::string origin, MPI_Comm communicator);

  const std::filesystem::path &path() const { return directory; }

  /// Throws InputError unless the directory could be written. Changes nothing.
  void check() const;

  /// Creates the directory, and keeps other runs out of it for as long as this object lives. Throws
  /// InputError if another run has it, or if no file can be written in it.
  void create() const;

  /// Replaces parameters.prm, and removes what a killed run had half written.
  void begin(const std::string &parameters) const;

  /// summary.json and the CSV files.
  void write(const Results &results) const;

  void write(const Snapshot &snapshot) const;

  /// report.html. There has to be a cycle.
  void write_report(const Results &results, const Snapshot &snapshot,
                    const std::string &parameters) const;

  /// Any other file.
  void write_text(const std::string &name, const std::string &text) const;

private:
  void on_first_rank(const std::function<void()> &work) const;
  std::filesystem::path partial(const std::string &name) const;
  void write_partial(const std::string &name,
                     const std::function<void(std::ostream &)> &write) const;
  void put_in_place(const std::string &name) const;
  void replace(const std::string &name, const std::function<void(std::ostream &)> &write) const;
  void replace(const std::string &name, const std::string &text) const;

  std::filesystem::path directory;
  std::string origin;
  MPI_Comm communicator;
  /// On the first rank: the locked directory, and the files in it that an earlier run has left.
  mutable std::shared_ptr<void> lock;
  mutable std::set<std::string> earlier_files;
};
} // namespace equipoise
