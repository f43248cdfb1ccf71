#include <equipoise/base/collective.h>
#include <equipoise/output/report.h>
#include <equipoise/output/result_directory.h>
#include <equipoise/output/result_formats.h>
#include <equipoise/output/vtu.h>

#include <fmt/format.h>
#include <unistd.h>

#include <cstring>
#include <fstream>

namespace equipoise
{
namespace
{
namespace fs = std::filesystem;

std::string piece_name(const unsigned int rank)
{
  return fmt::format("solution.{}.vtu", rank);
}
} // namespace

ResultDirectory::ResultDirectory(fs::path path, std::string origin, MPI_Comm communicator)
    : directory(std::move(path)), origin(std::move(origin)), communicator(communicator)
{
}

void ResultDirectory::on_first_rank(const std::function<void()> &work) const
{
  collectively(communicator,
               [&]
               {
                 if (Utilities::MPI::this_mpi_process(communicator) == 0)
                   work();
               });
}

void ResultDirectory::check() const
{
  on_first_rank(
      [&]
      {
        if (directory.empty())
          throw InputError(origin + ": the name is empty");
        std::error_code error;
        fs::path existing = fs::absolute(directory, error);
        while (!fs::exists(existing, error) && existing.has_relative_path())
          existing = existing.parent_path();
        if (!fs::is_directory(existing, error))
          throw InputError(fmt::format("{}: cannot write to {}: {} is not a directory", origin,
                                       directory.string(), existing.string()));
        if (access(existing.c_str(), W_OK | X_OK) != 0)
          throw InputError(fmt::format("{}: cannot write to {}: {}", origin, directory.string(),
                                       std::strerror(errno)));
      });
}

void ResultDirectory::create() const
{
  on_first_rank(
      [&]
      {
        std::error_code error;
        fs::create_directories(directory, error);
        const fs::path probe = directory / fmt::format(".probe.{}", getpid());
        if (!error && !std::ofstream(probe))
          error.assign(errno, std::generic_category());
        if (error)
          throw InputError(fmt::format("{}: cannot write to {}: {}", origin, directory.string(),
                                       error.message()));
        fs::remove(probe, error);
      });
}

void ResultDirectory::replace(const std::string &name,
                              const std::function<void(std::ostream &)> &write) const
{
  const fs::path partial = directory / fmt::format(".{}.{}", name, getpid());
  std::ofstream file(partial, std::ios::binary);
  write(file);
  file.close();
  std::error_code error;
  if (file)
    fs::rename(partial, directory / name, error);
  else
    error.assign(errno != 0 ? errno : EIO, std::generic_category());
  if (error)
  {
    const std::string cause = error.message();
    fs::remove(partial, error);
    throw RunStopped(Status::failed,
                     fmt::format("cannot write {}: {}", (directory / name).string(), cause));
  }
}

void ResultDirectory::replace(const std::string &name, const std::string &text) const
{
  replace(name, [&](std::ostream &out) { out << text; });
}

void ResultDirectory::begin(const std::string &parameters) const
{
  on_first_rank(
      [&]
      {
        replace("parameters.prm", parameters);
        std::error_code ignored;
        for (const char *const name : {"report.html", "solution.vtu", "solution.pvtu"})
          fs::remove(directory / name, ignored);
        unsigned int rank = 0;
        while (fs::remove(directory / piece_name(rank), ignored))
          ++rank;
      });
}

void ResultDirectory::write(const Results &results) const
{
  on_first_rank(
      [&]
      {
        replace("summary.json", summary_json(results));
        replace("convergence.csv", convergence_csv(results));
        replace("iterations.csv", iterations_csv(results));
      });
}

void ResultDirectory::write_report(const Results &results, const Snapshot &snapshot,
                                   const std::string &parameters) const
{
  const double order = Utilities::MPI::max(snapshot.degree, communicator) *
                       (results.measure == ErrorMeasure::goal ? 2 : 1);
  const ReportContents contents{results, order / snapshot.dimension(),
                                draw_pictures(snapshot, communicator), parameters};
  on_first_rank([&] { replace("report.html", report_html(contents)); });
}

void ResultDirectory::write(const Snapshot &snapshot) const
{
  const unsigned int n_ranks = Utilities::MPI::n_mpi_processes(communicator);
  const std::string name =
      n_ranks == 1 ? "solution.vtu" : piece_name(Utilities::MPI::this_mpi_process(communicator));
  collectively(communicator,
               [&] { replace(name, [&](std::ostream &out) { write_vtu(snapshot, out); }); });
  if (n_ranks == 1)
    return;
  on_first_rank(
      [&]
      {
        std::vector<std::string> pieces;
        for (unsigned int rank = 0; rank < n_ranks; ++rank)
          pieces.push_back(piece_name(rank));
        replace("solution.pvtu", [&](std::ostream &out) { write_pvtu(snapshot, pieces, out); });
      });
}
} // namespace equipoise
