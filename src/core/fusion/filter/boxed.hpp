#pragma once

#include <memory>
#include <optional>

namespace wayfix {

/// An optional constant on the heap, which copies share. Hindsight keeps every step, and those of a plain
/// track should not pay for the sensors that it lacks. Where it is empty, it reads as a default `Value`.
template <class Value>
class Boxed {
 public:
  Boxed() = default;
  Boxed(const Value& value) : value_(std::make_shared<const Value>(value)) {}  // NOLINT(*-explicit-*)
  Boxed(const std::optional<Value>& value)                                     // NOLINT(*-explicit-*)
      : value_(value ? std::make_shared<const Value>(*value) : nullptr) {}

  explicit operator bool() const { return value_ != nullptr; }
  const Value& operator*() const {
    static const Value none{};
    return value_ ? *value_ : none;
  }
  const Value* operator->() const { return &**this; }

 private:
  std::shared_ptr<const Value> value_;
};

}  // namespace wayfix
