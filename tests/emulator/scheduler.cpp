// A thread runs until it waits, and the next one is drawn at random. A missing barrier so gives wrong numbers.
#include <array>
#include <boost/context/fiber.hpp>
#include <memory>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

#include "emulator/emulator.hpp"
#include "emulator/intrinsics.hpp"
#include "emulator/scheduler.hpp"

namespace mfss::emulator {

constinit thread_local uint3 threadIdx{}, blockIdx{}, blockDim{};
constinit thread_local void* shared_bytes = nullptr;
constinit thread_local std::uint64_t global_bytes = 0, flops = 0;

namespace {

namespace context = boost::context;

constexpr std::size_t kStackBytes = (48 << 10) + 192;  // the odd part spreads the stacks over the cache
constexpr unsigned kWarp = 32;

/// A fibre that runs the current kernel each time it is woken after the end of the last.
struct Thread {
  context::fiber self, scheduler;
  uint3 index{};
  bool finished = false;
  unsigned exchanges = 0;
  std::array<double, 2> offered{};  ///< to the warp, in turn
};

struct Stacks {
  context::stack_context allocate() const { return {kStackBytes, top}; }
  void deallocate(context::stack_context& /*stack*/) const {}

  char* top;
};

class Scheduler {
 public:
  Scheduler() = default;
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  ~Scheduler() {
    body_ = nullptr;
    for (unsigned i = 0; i < created_; ++i) {
      if (threads_[i].finished) resume(i);
    }
  }

  bool run_block(const std::function<void()>& body) {
    const unsigned count = blockDim.x * blockDim.y * blockDim.z;
    while (created_ < count) create(created_++);
    body_ = &body;
    ready_.resize(count);
    std::iota(ready_.rbegin(), ready_.rend(), 0);
    for (unsigned i = 0; i < count; ++i)
      threads_[i].index = {i % blockDim.x, i / blockDim.x % blockDim.y, i / blockDim.x / blockDim.y};
    unsigned finished = 0;
    const bool shuffles = settings().shuffle != 0;
    while (!ready_.empty()) {
      if (shuffles) std::swap(ready_.back(), ready_[random() * ready_.size() >> 31U]);
      const unsigned next = ready_.back();
      ready_.pop_back();
      resume(next);
      finished += threads_[next].finished ? 1 : 0;
      if (at_barrier_.size() == count) ready_.swap(at_barrier_);
    }
    return finished == count;
  }

  void barrier() {
    at_barrier_.push_back(current_);
    pause();
  }

  double exchange(double value, unsigned lane_mask) {
    const unsigned self = current_;
    const unsigned turn = threads_[self].exchanges++ % 2;
    threads_[self].offered[turn] = value;
    std::vector<unsigned>& waiting = in_warp_[self / kWarp];
    waiting.push_back(self);
    if (waiting.size() == kWarp) {
      ready_.insert(ready_.end(), waiting.begin(), waiting.end());
      waiting.clear();
    }
    pause();
    return threads_[self ^ lane_mask].offered[turn];
  }

  /// Its numbers are below 2³¹.
  std::minstd_rand random{static_cast<unsigned>(settings().shuffle)};

 private:
  void create(unsigned i) {
    threads_[i].self = context::fiber(std::allocator_arg, Stacks{stacks_.get() + (i + 1) * kStackBytes},
                                      [this, i](context::fiber&& scheduler) {
                                        threads_[i].scheduler = std::move(scheduler);
                                        while (body_ != nullptr) {
                                          threads_[i].finished = false;
                                          threads_[i].exchanges = 0;
                                          (*body_)();
                                          threads_[i].finished = true;
                                          pause();
                                        }
                                        return std::move(threads_[i].scheduler);
                                      });
  }

  void resume(unsigned i) {
    current_ = i;
    threadIdx = threads_[i].index;
    threads_[i].self = std::move(threads_[i].self).resume();
  }

  void pause() {
    Thread& thread = threads_[current_];
    thread.scheduler = std::move(thread.scheduler).resume();
  }

  std::unique_ptr<char[]> stacks_ = std::make_unique_for_overwrite<char[]>(1024 * kStackBytes);
  std::vector<Thread> threads_ = std::vector<Thread>(1024);
  unsigned created_ = 0, current_ = 0;
  const std::function<void()>* body_ = nullptr;
  std::vector<unsigned> ready_, at_barrier_;
  std::array<std::vector<unsigned>, 1024 / kWarp> in_warp_;
};

thread_local std::unique_ptr<Scheduler> scheduler;

}  // namespace

void block_barrier() { scheduler->barrier(); }

double exchange_in_warp(double value, unsigned lane_mask) { return scheduler->exchange(value, lane_mask); }

bool run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread) {
  if (!scheduler) scheduler = std::make_unique<Scheduler>();
  const dim3 grid = config.gridDim;
  std::vector<unsigned> order(static_cast<std::size_t>(grid.x) * grid.y * grid.z);
  std::iota(order.begin(), order.end(), 0);
  if (settings().shuffle != 0) std::ranges::shuffle(order, scheduler->random);
  std::vector<unsigned char> shared(config.dynamicSmemBytes);
  shared_bytes = shared.data();
  blockDim = config.blockDim;
  for (const unsigned i : order) {
    std::ranges::fill(shared, 0xff);  // NaNs
    blockIdx = {i % grid.x, i / grid.x % grid.y, i / grid.x / grid.y};
    if (!scheduler->run_block(thread)) {
      scheduler.reset();
      return false;
    }
  }
  return true;
}

}  // namespace mfss::emulator
