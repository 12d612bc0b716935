#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

#include "host/store/atomic_file.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {

int amount(int in_ci, int in_full) { return std::getenv("MFSS_LONG_TESTS") == nullptr ? in_ci : in_full; }

std::optional<std::filesystem::path> outside_data(const std::string& name) {
  const char* folder = std::getenv("MFSS_OUTSIDE_DATA");
  return folder == nullptr ? std::nullopt : std::optional(std::filesystem::path(folder) / name);
}

std::filesystem::path source_file(const std::string& name) { return std::filesystem::path(MFSS_SOURCE_DIR) / name; }

std::string mfss_command() { return MFSS_COMMAND; }

std::string contents_of(const std::filesystem::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

bool contains(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }

std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "accepted";
}

Workspace::Workspace() : folder_(std::filesystem::temp_directory_path() / ("mfss-test-" + unique_token())) {
  std::filesystem::create_directory(folder_);
}

Workspace::~Workspace() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void Workspace::write(const std::string& name, const std::string& bytes) const {
  std::ofstream(folder_ / name, std::ios::binary) << bytes;
}

std::vector<std::filesystem::path> Workspace::sample_files(const std::string& store) const {
  std::vector<std::filesystem::path> files;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder_ / store, ignored)) {
    if (entry.path().extension() == ".h5") files.push_back(entry.path());
  }
  std::ranges::sort(files);
  return files;
}

pid_t Workspace::start(const std::string& line) const {
  const std::string script = R"(cd "$1" && PATH="${2%/*}:$PATH" && exec >".out$$" 2>".err$$" && )" + line;
  const pid_t process = fork();
  if (process < 0) throw std::runtime_error("cannot start a process");
  if (process == 0) _exit(execl("/bin/sh", "sh", "-c", script.c_str(), "sh", folder_.c_str(), MFSS_COMMAND, nullptr));
  return process;
}

Outcome Workspace::wait(pid_t process) const {
  int status = 0;
  waitpid(process, &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status),
          contents_of(folder_ / fmt::format(".out{}", process)), contents_of(folder_ / fmt::format(".err{}", process))};
}

}  // namespace mfss::testing
