#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <variant>
#include <vector>
#include "io/support/input_error.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace wayfix {

/// An SQLite file.
class Database {
 public:
  /// Must throw. It gets the cause, and whether that is damage to the file rather than, say, a full disk.
  using OnFailure = std::function<void(const std::string& cause, bool is_damage)>;

  /// An empty path gives a temporary database.
  Database(const Path& file, bool writable, OnFailure on_failure);

  class Statement {
   public:
    /// Starts it afresh with these values for its question marks. Strings are bound as blobs.
    template <class... Values>
    Statement& with(const Values&... values) {
      reset();
      [[maybe_unused]] int index = 0;
      (bind(++index, values), ...);
      return *this;
    }
    /// A string that is bound as text.
    struct Text {
      std::string_view value;
    };
    using Value = std::variant<std::monostate, std::int64_t, double, std::string, Text>;
    /// The same with values whose kinds are known only at run time. The empty one is NULL.
    Statement& with_all(const std::vector<Value>& values);

    /// True for a row.
    bool step();
    [[nodiscard]] std::string_view bytes(int column = 0) const;
    [[nodiscard]] std::int64_t integer(int column = 0) const;

   private:
    friend class Database;
    Statement(const Database& database, const std::string& sql);
    void reset();
    void bind(int index, int value) { bind(index, std::int64_t{value}); }
    void bind(int index, std::int64_t value);
    void bind(int index, double value);
    void bind(int index, const std::string& value);

    const Database& database_;
    std::shared_ptr<sqlite3_stmt> statement_;
  };

  [[nodiscard]] Statement prepare(const std::string& sql) const { return {*this, sql}; }
  /// Runs a statement, and returns the first number that it gives, or 0.
  std::int64_t run(const std::string& sql) const;
  /// Ends a transaction that failed; it never throws.
  void roll_back() const;

 private:
  int check(int status) const;

  std::shared_ptr<sqlite3> handle_;
  OnFailure on_failure_;
};

}  // namespace wayfix
