#include "io/bags/bag_file.hpp"
#include "io/support/database.hpp"

namespace wayfix {
namespace {

class SqliteBag : public BagFile {
 public:
  explicit SqliteBag(const Path& file)
      : file_(file), database_(file, false, [file](const std::string& cause, bool /*is_damage*/) {
          throw InputError(file, 0, "the bag cannot be read: " + cause,
                           "Copy it again, with its -wal file if it has one");
        }) {}

  void scan(const Visitor& visit, Warnings& warnings) override {
    std::map<std::int64_t, BagTopic> topics;
    for (Database::Statement row = database_.prepare("SELECT id, name, type FROM topics"); row.step();)
      topics[row.integer(0)] = bag_topic(row.bytes(1), row.bytes(2), true);
    Database::Statement row = database_.prepare("SELECT topic_id, timestamp, data, id FROM messages");
    const auto step = [&] {
      try {
        return row.step();
      } catch (const InputError&) {
        warnings.note_cut(file_, 0);
        return false;
      }
    };
    while (step()) {
      if (topics.contains(row.integer(0)))
        visit({&topics.at(row.integer(0)),
               row.integer(1),
               row.bytes(2),
               {0, static_cast<std::uint64_t>(row.integer(3))}});
    }
  }

  std::string message_at(const MessagePlace& place) override {
    Database::Statement row = database_.prepare("SELECT data FROM messages WHERE id = ?");
    return std::string(row.with(static_cast<std::int64_t>(place.offset)).step() ? row.bytes() : "");
  }

 private:
  Path file_;
  Database database_;
};

}  // namespace

std::unique_ptr<BagFile> open_sqlite_bag(const Path& file) {
  return std::make_unique<SqliteBag>(file);
}

}  // namespace wayfix
