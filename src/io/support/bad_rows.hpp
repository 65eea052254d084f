#pragma once

#include <optional>

#include "io/support/input_error.hpp"

namespace wayfix {

/// Leaves out the odd row that cannot be read, and counts it. Many are a sign of a wrong column or unit, and
/// an error.
class BadRows {
 public:
  /// Reads one row. `read` may throw InputError.
  template <class Read>
  void attempt(const Read& read) {
    constexpr std::size_t kEnoughToJudge = 1000;
    ++rows_;
    try {
      read();
    } catch (const InputError& error) {
      if (!first_) first_ = error;
      if (++bad_ > kEnoughToJudge && are_many()) throw InputError(*first_);
    }
  }

  [[nodiscard]] bool has_any() const { return first_.has_value(); }

  /// After the last row: warns, or throws the first row's error.
  void settle(Warnings& warnings) const {
    if (!first_) return;
    if (are_many()) throw InputError(*first_);
    warnings.push_back(
        (bad_ == 1 ? "1 row was left out: " : std::to_string(bad_) + " rows were left out, the first at ") +
        first_->what());
  }

 private:
  // Over a tenth; or one of fewer than five.
  [[nodiscard]] bool are_many() const { return rows_ < (bad_ == 1 ? 5 : 10 * bad_); }

  std::size_t rows_ = 0;
  std::size_t bad_ = 0;
  std::optional<InputError> first_;
};

}  // namespace wayfix
