// Files and processes for tests.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace mfss::testing {

/// `in_ci` in the short form of the tests, and `in_full` if MFSS_LONG_TESTS is set.
int amount(int in_ci, int in_full);

/// A file of other people's data, if MFSS_OUTSIDE_DATA says where that is.
std::optional<std::filesystem::path> outside_data(const std::string& name);
std::filesystem::path source_file(const std::string& name);
std::string mfss_command();

std::string contents_of(const std::filesystem::path& path);
bool contains(const std::string& text, const std::string& part);

/// The message of the std::invalid_argument that `action` throws, or "accepted".
std::string refusal(const std::function<void()>& action);

struct Outcome {
  int status = 0;  ///< minus the signal, if one ended the process
  std::string out, err;
};

/// A temporary folder, in which commands run.
class Workspace {
 public:
  Workspace();
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace();

  std::filesystem::path operator/(const std::string& name) const { return folder_ / name; }
  void write(const std::string& name, const std::string& bytes) const;
  /// The sample files of a store, sorted by name.
  [[nodiscard]] std::vector<std::filesystem::path> sample_files(const std::string& store) const;

  /// Starts a shell command line, in which `mfss` stands for the program under test.
  [[nodiscard]] pid_t start(const std::string& line) const;
  [[nodiscard]] Outcome wait(pid_t process) const;
  /// Runs `mfss arguments`.
  Outcome mfss(const std::string& arguments) const { return wait(start("exec mfss " + arguments)); }

 private:
  std::filesystem::path folder_;
};

}  // namespace mfss::testing
