// MPI's own default holds for errors: a call that fails ends the job.
#include <mpi.h>

#include <chrono>
#include <climits>
#include <cmath>
#include <cstdlib>
#include <iterator>
#include <list>
#include <numeric>
#include <sstream>
#include <thread>

#include "run/hardware/resources.hpp"
#include "run/mpi/launch.hpp"

namespace mfss::mpi {
namespace {

/// Every rank's list, on every rank.
std::vector<std::vector<int>> gather(const std::vector<int>& own, MPI_Comm group) {
  int ranks = 0;
  MPI_Comm_size(group, &ranks);
  const auto length = static_cast<int>(own.size());
  std::vector<int> lengths(ranks);
  MPI_Allgather(&length, 1, MPI_INT, lengths.data(), 1, MPI_INT, group);
  std::vector<int> starts(ranks);
  std::exclusive_scan(lengths.begin(), lengths.end(), starts.begin(), 0);
  std::vector<int> all(starts.back() + lengths.back() + 1);
  MPI_Allgatherv(own.data(), length, MPI_INT, all.data(), lengths.data(), starts.data(), MPI_INT, group);
  std::vector<std::vector<int>> lists(ranks);
  for (int i = 0; i < ranks; ++i) lists[i].assign(all.begin() + starts[i], all.begin() + starts[i] + lengths[i]);
  return lists;
}

std::vector<std::string> gather_text(const std::string& own, MPI_Comm group) {
  std::vector<std::string> texts;
  for (const std::vector<int>& letters : gather({own.begin(), own.end()}, group))
    texts.emplace_back(letters.begin(), letters.end());
  return texts;
}

NodeShare find_share(const std::vector<cuda::Gpu>& gpus) {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  int own = 0;
  MPI_Comm_rank(node, &own);
  const char* visible = std::getenv("CUDA_VISIBLE_DEVICES");
  std::string own_uuids;
  for (const cuda::Gpu& gpu : gpus) own_uuids += gpu.uuid + " ";
  const std::vector<std::vector<int>> cores = gather(allowed_cores(), node);
  const std::vector<std::string> numbers = gather_text(visible == nullptr ? "all" : visible, node);
  const std::vector<std::string> uuids = gather_text(own_uuids, node);
  MPI_Comm_free(&node);
  std::vector<NodeProcess> processes(cores.size());
  for (std::size_t i = 0; i < cores.size(); ++i) {
    std::istringstream words(uuids[i]);
    processes[i] = {cores[i], numbers[i], {std::istream_iterator<std::string>(words), {}}};
  }
  return share_of(processes, own, std::ceil(group_limits().cores.value_or(INFINITY)));
}

class MpiRanks final : public Ranks {
 public:
  MpiRanks(std::string_view job, const std::vector<cuda::Gpu>& gpus) {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    share_ = find_share(gpus);
    MPI_Comm_split(MPI_COMM_WORLD, static_cast<int>(std::hash<std::string_view>()(job) % INT_MAX), 0, &group_);
    MPI_Comm_rank(group_, &rank_);
    MPI_Comm_size(group_, &count_);
  }
  MpiRanks(const MpiRanks&) = delete;
  MpiRanks& operator=(const MpiRanks&) = delete;

  /// Waits for all ranks, without spinning, and meanwhile takes in the messages that came too late to matter.
  ~MpiRanks() override {
    const auto idle = [&] {
      if (!receive()) std::this_thread::sleep_for(std::chrono::milliseconds(2));
    };
    while (!sending_.empty()) idle();
    MPI_Request barrier = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_COMM_WORLD, &barrier);
    while (!is_done(barrier)) idle();
    MPI_Finalize();
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int count() const override { return count_; }
  [[nodiscard]] NodeShare share() const override { return share_; }

  void send(int to, std::string bytes) override {
    Sending& entry = sending_.emplace_back(std::move(bytes));
    MPI_Isend(entry.bytes.data(), static_cast<int>(entry.bytes.size()), MPI_BYTE, to, 0, group_, &entry.request);
  }

  std::optional<Message> receive() override {
    sending_.remove_if([](Sending& entry) { return is_done(entry.request); });
    int found = 0;
    MPI_Status status;
    // A probe that finds nothing may still bring a message in, which only the next one sees.
    for (int attempt = 0; attempt < 2 && found == 0; ++attempt) MPI_Iprobe(MPI_ANY_SOURCE, 0, group_, &found, &status);
    if (found == 0) return std::nullopt;
    int length = 0;
    MPI_Get_count(&status, MPI_BYTE, &length);
    Message message{status.MPI_SOURCE, std::string(length, '\0')};
    MPI_Recv(message.bytes.data(), length, MPI_BYTE, message.from, 0, group_, MPI_STATUS_IGNORE);
    return message;
  }

 private:
  struct Sending {
    std::string bytes;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  static bool is_done(MPI_Request& request) {
    int done = 0;
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return done != 0;
  }

  MPI_Comm group_ = MPI_COMM_NULL;
  int rank_ = 0, count_ = 1;
  NodeShare share_;
  std::list<Sending> sending_;
};

}  // namespace

bool available() { return true; }

int world_size() {
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

std::unique_ptr<Ranks> join(std::string_view job, const std::vector<cuda::Gpu>& gpus) {
  return launched_processes() == 0 ? nullptr : std::make_unique<MpiRanks>(job, gpus);
}

}  // namespace mfss::mpi
