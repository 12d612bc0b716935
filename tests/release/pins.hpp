// What the .pin files are written in. Their calls are compiled and linked, but never made.
#pragma once

#include <cstdlib>
#include <type_traits>

template <typename T>
T some() {
  std::abort();
}

template <typename Result, typename Call>
void gives(Call call) {
  static_assert(std::is_same_v<decltype(call()), Result>);
  call();
}

#define JOINED(a, b) a##b
#define NUMBERED(name, number) JOINED(name, number)

#define CALL(...) \
  [[gnu::used]] static void NUMBERED(call_, __LINE__)() { (void)(__VA_ARGS__); }
#define SAME(...) static_assert(std::is_same_v<__VA_ARGS__>);
#define NAMED(name)                      \
  namespace NUMBERED(named_, __LINE__) { \
  using ::name;                          \
  }
