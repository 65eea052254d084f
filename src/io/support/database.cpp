#include "io/support/database.hpp"

#include <sqlite3.h>

namespace wayfix {

Database::Database(const Path& file, bool writable, OnFailure on_failure)
    : on_failure_(std::move(on_failure)) {
  constexpr int kBusyMs = 30'000;
  sqlite3* opened = nullptr;
  const int status =
      sqlite3_open_v2(file.empty() ? "" : std::filesystem::absolute(file).c_str(), &opened,
                      writable ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY, nullptr);
  handle_.reset(opened, sqlite3_close_v2);
  check(status);
  sqlite3_busy_timeout(opened, kBusyMs);
  // A file from elsewhere must not bring code of its own.
  sqlite3_db_config(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
  sqlite3_db_config(opened, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, nullptr);
}

int Database::check(int status) const {
  if (status != SQLITE_OK && status != SQLITE_ROW && status != SQLITE_DONE)
    on_failure_(sqlite3_errmsg(handle_.get()),
                status == SQLITE_CORRUPT || status == SQLITE_NOTADB || status == SQLITE_ERROR);
  return status;
}

std::int64_t Database::run(const std::string& sql) const {
  Statement statement = prepare(sql);
  return statement.step() ? statement.integer() : 0;
}

void Database::roll_back() const {
  sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
}

Database::Statement::Statement(const Database& database, const std::string& sql) : database_(database) {
  sqlite3_stmt* prepared = nullptr;
  database.check(sqlite3_prepare_v2(database.handle_.get(), sql.c_str(), -1, &prepared, nullptr));
  statement_.reset(prepared, sqlite3_finalize);
}

void Database::Statement::reset() {
  sqlite3_reset(statement_.get());
}

Database::Statement& Database::Statement::with_all(const std::vector<Value>& values) {
  reset();
  int index = 0;
  for (const Value& value : values) {
    ++index;
    if (const auto* whole = std::get_if<std::int64_t>(&value)) {
      bind(index, *whole);
    } else if (const auto* real = std::get_if<double>(&value)) {
      bind(index, *real);
    } else if (const auto* blob = std::get_if<std::string>(&value)) {
      bind(index, *blob);
    } else if (const auto* text = std::get_if<Text>(&value)) {
      database_.check(sqlite3_bind_text64(statement_.get(), index,
                                          text->value.empty() ? "" : text->value.data(), text->value.size(),
                                          SQLITE_TRANSIENT, SQLITE_UTF8));
    } else {
      database_.check(sqlite3_bind_null(statement_.get(), index));
    }
  }
  return *this;
}

bool Database::Statement::step() {
  return database_.check(sqlite3_step(statement_.get())) == SQLITE_ROW;
}

std::string_view Database::Statement::bytes(int column) const {
  const void* data = sqlite3_column_blob(statement_.get(), column);
  return {static_cast<const char*>(data),
          static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

std::int64_t Database::Statement::integer(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

void Database::Statement::bind(int index, std::int64_t value) {
  database_.check(sqlite3_bind_int64(statement_.get(), index, value));
}

void Database::Statement::bind(int index, double value) {
  database_.check(sqlite3_bind_double(statement_.get(), index, value));
}

void Database::Statement::bind(int index, const std::string& value) {
  database_.check(sqlite3_bind_blob64(statement_.get(), index, value.data(), value.size(), SQLITE_TRANSIENT));
}

}  // namespace wayfix
