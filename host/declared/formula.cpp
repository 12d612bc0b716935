#include "host/declared/formula.hpp"

#include <muParser.h>

#include <charconv>
#include <cmath>
#include <numbers>

#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::declared {
namespace {

/// muParser's functions take no context, so the evaluation under way leaves its numbers here.
thread_local RandomNumbers* current_random = nullptr;

double box_number(RandomNumbers& random) { return random.next() - 0.5; }
double uniform_number(RandomNumbers& random) { return random.next(); }
double cauchy_number(RandomNumbers& random) { return std::tan(std::numbers::pi * box_number(random)); }
double normal_number(RandomNumbers& random) {  // Box–Muller
  const double radius = std::sqrt(-2 * std::log(random.next()));
  return radius * std::cos(2 * std::numbers::pi * random.next());
}

struct RandomFunction {
  double (*draw)(RandomNumbers&);
  double (*for_parser)();
};

template <double (*Draw)(RandomNumbers&)>
constexpr RandomFunction kRandom{Draw, [] { return Draw(*current_random); }};

const std::map<std::string, RandomFunction>& random_functions() {
  static const std::map<std::string, RandomFunction> kFunctions{{"box", kRandom<box_number>},
                                                                {"uniform", kRandom<uniform_number>},
                                                                {"normal", kRandom<normal_number>},
                                                                {"cauchy", kRandom<cauchy_number>}};
  return kFunctions;
}

const std::map<std::string, double (*)(double)>& plain_functions() {
  static const std::map<std::string, double (*)(double)> kFunctions{
      {"exp", [](double x) { return std::exp(x); }},   {"log", [](double x) { return std::log(x); }},
      {"sqrt", [](double x) { return std::sqrt(x); }}, {"sin", [](double x) { return std::sin(x); }},
      {"cos", [](double x) { return std::cos(x); }},   {"tan", [](double x) { return std::tan(x); }},
      {"tanh", [](double x) { return std::tanh(x); }}, {"abs", [](double x) { return std::abs(x); }}};
  return kFunctions;
}

bool is_built_in_name(const std::string& name) {
  return name == "pi" || random_functions().contains(name) || plain_functions().contains(name);
}

/// Greek letters count too.
bool is_of_word(unsigned char byte) { return std::isalnum(byte) != 0 || byte == '_' || byte == '.' || byte >= 0x80; }

/// With the functions that the formula names, but not yet its variables.
std::shared_ptr<mu::Parser> parser_for(const std::string& formula) {
  auto parser = std::make_shared<mu::Parser>();
  std::string letters = parser->ValidNameChars();
  std::ranges::copy_if(formula, std::back_inserter(letters), [](unsigned char byte) { return byte >= 0x80; });
  parser->DefineNameChars(letters.c_str());
  parser->ClearFun();
  parser->ClearConst();
  parser->DefineConst("pi", std::numbers::pi);
  for (const std::string& name : names_in(formula)) {
    if (random_functions().contains(name))
      parser->DefineFun(name, random_functions().at(name).for_parser, false);  // never worked out beforehand
    if (plain_functions().contains(name)) parser->DefineFun(name, plain_functions().at(name));
  }
  parser->SetExpr(formula);
  return parser;
}

std::string without_spaces(const std::string& typed) {
  std::string formula;
  bool follows_space = false;
  for (const char byte : typed) {
    const bool is_space = std::isspace(static_cast<unsigned char>(byte)) != 0;
    if (!is_space && follows_space && !formula.empty() && is_of_word(byte) && is_of_word(formula.back()))
      throw bad_input("{} lacks an operator, such as *, after {}", text::quote(typed), text::quote(formula));
    if (!is_space) formula += byte;
    follows_space = is_space;
  }
  return formula;
}

/// Nothing unless it is a plain number.
std::optional<double> plain_number(const std::string& formula) {
  double number = 0;
  const auto [end, error] = std::from_chars(formula.data(), formula.data() + formula.size(), number);
  return error == std::errc() && end == formula.data() + formula.size() && std::isfinite(number) ? std::optional(number)
                                                                                                 : std::nullopt;
}

}  // namespace

std::set<std::string> names_in(const std::string& formula) {
  std::set<std::string> names;
  for (auto at = formula.begin(); at != formula.end();) {
    const auto first = std::find_if(at, formula.end(), is_of_word);
    at = std::find_if_not(first, formula.end(), is_of_word);
    if (first != at && std::isdigit(static_cast<unsigned char>(*first)) == 0 && *first != '.') names.emplace(first, at);
  }
  return names;
}

bool is_smooth(const std::string& formula) {
  return formula.find_first_of("<>=?") == std::string::npos && !names_in(formula).contains("abs");
}

bool can_name_parameter(const std::string& name) {
  constexpr std::size_t kLongestName = 64;  // muParser takes 100 bytes
  return names_in(name) == std::set{name} && name.find('.') == std::string::npos && !is_built_in_name(name) &&
         name != "_" && name.size() <= kLongestName;
}

std::string checked_formula(const Json& given, const std::vector<std::string>& variables) {
  constexpr std::size_t kLongestFormula = 4000;
  if (given.is_number() && std::isfinite(given.get<double>())) return fmt::to_string(given.get<double>() + 0.0);
  if (!given.is_string())
    throw bad_input("{} is neither a finite number nor a formula in quotes",
                    text::quote(given.is_number() ? fmt::to_string(given.get<double>()) : given.dump()));
  const std::string typed = given;
  std::string formula = without_spaces(typed);
  if (formula.size() > kLongestFormula) throw bad_input("the limit on a formula is {} characters", kLongestFormula);
  if (const auto number = plain_number(formula)) return fmt::to_string(*number + 0.0);
  for (const std::string& name : names_in(formula)) {
    if (is_built_in_name(name) || std::ranges::count(variables, name) > 0) continue;
    throw bad_input(
        "{} is not a known name in {}; there are {}, pi, and the functions exp, log, sqrt, sin, cos, tan, tanh, abs, "
        "box, uniform, normal and cauchy",
        text::quote(name), text::quote(typed), text::join(variables, ", "));
  }
  for (std::size_t at = 0; at < formula.size(); ++at) {  // muParser would take these for lists, texts and assignments
    const bool compares =
        formula[at + 1] == '=' || (at > 0 && std::string_view("<>!=").find(formula[at - 1]) != std::string::npos);
    if (formula[at] == ',' || formula[at] == '"' || formula[at] == '\0' || (formula[at] == '=' && !compares))
      throw bad_input("{} is not a formula, because of its {}", text::quote(typed), text::quote(formula.substr(at, 1)));
  }
  if (formula.find_first_of("&|") != std::string::npos)  // some versions of muParser take 0.5 && 1 for false
    throw bad_input("{} is not a formula; a comparison gives 1 or 0, so multiply two for \"and\"", text::quote(typed));
  try {
    const std::shared_ptr<mu::Parser> parser = parser_for(formula);
    double any = 1;
    for (const std::string& name : names_in(formula)) {
      if (!is_built_in_name(name)) parser->DefineVar(name, &any);
    }
    RandomNumbers random({}, SampleKind::lattice);
    current_random = &random;
    parser->Eval();
    current_random = nullptr;
  } catch (const mu::ParserError& error) {
    throw bad_input("{} is not a formula{}: {}", text::quote(formula),
                    formula.find("**") == std::string::npos ? "" : " (a power is ^)", text::quote(error.GetMsg()));
  }
  return formula;
}

RandomNumbers::RandomNumbers(const SampleKey& key, SampleKind kind) {
  const auto bits = [](double value) { return std::bit_cast<std::uint64_t>(canonical_disorder(value) + 0.0); };
  const std::uint64_t flags = static_cast<std::uint64_t>(kind) + (key.scanned_energy ? 2 : 0);
  const PhiloxCounter mixed =
      philox({bits(key.scanned_energy.value_or(0)), key.index, static_cast<std::uint64_t>(key.size), flags},
             {key.seed, bits(key.disorder)});
  key_ = {mixed[0], mixed[1]};
  begin(Purpose::parameters, 0);
}

void RandomNumbers::begin(Purpose purpose, std::uint64_t run) {
  counter_ = {0, run, static_cast<std::uint64_t>(purpose), 0};
  taken_ = words_.size();
}

void RandomNumbers::refill() {
  for (std::size_t first = 0; first < words_.size(); first += 8, ++counter_[0]) {
    const PhiloxCounter bits = philox(counter_, key_);
    for (std::size_t i = 0; i < 8; ++i) words_[first + i] = static_cast<std::uint32_t>(bits[i / 2] >> i % 2 * 32);
  }
  taken_ = 0;
}

Variables::Variables(const Declaration& declaration, const SampleKey& key, SampleKind kind)
    : random(key, kind), constants_{{"L", key.size}, {declaration.control, key.disorder}} {
  for (const auto& [name, formula] : declaration.parameters) {
    const double value = constants_[name] = value_of(compile(formula));
    if (!std::isfinite(value))
      throw bad_input("model.parameters.{}: {} is {} at L = {}, {} = {}, and must be finite", name,
                      text::quote(formula), value, key.size, declaration.control, key.disorder);
  }
}

Formula Variables::compile(const std::string& formula) {
  if (const auto number = plain_number(formula)) return {*number};
  const std::shared_ptr<mu::Parser> parser = parser_for(formula);
  Formula result{.parser = parser};
  bool moves = false;
  for (const std::string& name : names_in(formula)) {
    result.is_random = result.is_random || random_functions().contains(name);
    if (constants_.contains(name)) {
      parser->DefineConst(name, constants_.at(name));
    } else if (!is_built_in_name(name)) {
      parser->DefineVar(name, &position.at(std::ranges::find(kAxes, name) - kAxes.begin()));
      moves = true;
    }
  }
  if (result.is_random && !moves) find_slope(formula, result);
  return moves || result.is_random ? result : Formula{parser->Eval()};
}

// A smooth formula that is straight at these few places, near and far, is straight everywhere.
void Variables::find_slope(const std::string& text, Formula& formula) {
  const std::size_t call = text.find("()");
  if (call != text.rfind("()") || !is_smooth(text)) return;
  const std::size_t first = text.rend() - std::find_if_not(text.rend() - call, text.rend(), is_of_word);
  const std::string of_number = text.substr(0, first) + "_" + text.substr(call + 2);
  const std::shared_ptr<mu::Parser> parser = parser_for(of_number);
  double number = 0;
  for (const std::string& name : names_in(of_number)) {
    if (constants_.contains(name)) parser->DefineConst(name, constants_.at(name));
  }
  parser->DefineVar("_", &number);
  const auto at = [&](double value) { return number = value, parser->Eval(); };
  const double slope = (at(1024) - at(0)) / 1024;
  if (!(std::abs(at(0)) + std::abs(slope) < 1e200)) return;  // so that no draw can overflow
  for (const double value : {-3e6, -0.37, 0.21, 2.9}) {
    if (!(std::abs(at(0) + slope * value - at(value)) <= 1e-15 * (std::abs(at(0)) + std::abs(slope * value)))) return;
  }
  std::tie(formula.constant, formula.slope, formula.draw) =
      std::tuple(at(0), slope, random_functions().at(text.substr(first, call - first)).draw);
}

double Variables::evaluate(const Formula& formula) {
  current_random = &random;
  return formula.parser->Eval();
}

}  // namespace mfss::declared
