// The formulas of a declared model, and the random numbers that they draw.
#pragma once

#include <set>

#include "host/declared/declaration.hpp"
#include "host/model/random.hpp"

namespace mu {
class Parser;
}

namespace mfss::declared {

inline constexpr std::array<const char*, 4> kAxes{"x", "y", "z", "w"};

/// Of variables and functions.
std::set<std::string> names_in(const std::string& formula);
/// Whether it has no step and no kink.
bool is_smooth(const std::string& formula);
bool can_name_parameter(const std::string& name);

/// From a number or a text, without spaces. Throws std::invalid_argument if it is no formula of these variables.
std::string checked_formula(const Json& given, const std::vector<std::string>& variables);

/// Numbers that are uniform in (0, 1), in runs that each depend only on the sample's key and the run's own number.
class RandomNumbers {
 public:
  enum class Purpose : std::uint8_t { parameters, terms, vacancies };

  RandomNumbers(const SampleKey& key, SampleKind kind);

  /// A lattice has one run for each purpose, and a bar one for each of its cells.
  void begin(Purpose purpose, std::uint64_t run);

  /// 32 bits resolve a distribution far better than any number of samples does.
  double next() {
    if (taken_ == words_.size()) refill();
    return (words_[taken_++] + 0.5) * 0x1p-32;
  }

 private:
  void refill();

  PhiloxKey key_{};
  PhiloxCounter counter_{};
  std::array<std::uint32_t, 16> words_{};
  std::size_t taken_ = 0;
};

struct Formula {
  [[nodiscard]] bool is_constant() const { return parser == nullptr; }

  double constant = 0;
  bool is_random = false;
  std::shared_ptr<const mu::Parser> parser = nullptr;
  /// The most common one, such as m + W·box(), is constant + slope · draw, and takes a fifth of the parser's time.
  double (*draw)(RandomNumbers&) = nullptr;
  double slope = 0;
};

/// What the names stand for in one sample. It is for one thread.
class Variables {
 public:
  /// Draws the parameters. Throws std::invalid_argument if one is not finite.
  Variables(const Declaration& declaration, const SampleKey& key, SampleKind kind);
  Variables(const Variables&) = delete;
  Variables& operator=(const Variables&) = delete;
  ~Variables() = default;

  /// The formula refers to this object.
  Formula compile(const std::string& formula);
  double value_of(const Formula& formula) {
    if (formula.draw != nullptr) return formula.constant + formula.slope * formula.draw(random);
    return formula.is_constant() ? formula.constant : evaluate(formula);
  }

  std::array<double, 4> position{};
  RandomNumbers random;

 private:
  double evaluate(const Formula& formula);
  void find_slope(const std::string& text, Formula& formula);

  std::map<std::string, double> constants_;
};

}  // namespace mfss::declared
