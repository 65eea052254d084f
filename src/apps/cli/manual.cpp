#include "apps/cli/manual.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/recordings/formats.hpp"

namespace wayfix {

namespace {

struct NamedCommand {
  /// As it is typed.
  std::string words;
  const CLI::App* command;
};

std::vector<const CLI::App*> shown_below(const CLI::App& command) {
  return command.get_subcommands([](const CLI::App* below) { return !below->get_group().empty(); });
}

// Each comes before those below it.
void list_commands(const CLI::App& command, const std::string& words, std::vector<NamedCommand>& list) {
  list.push_back({words, &command});
  for (const CLI::App* below : shown_below(command))
    list_commands(*below, words + " " + below->get_name(), list);
}

std::string roff(const std::string& text) {
  std::string safe = "\\&";
  for (const char c : text)
    safe += c == '-' ? "\\-" : c == '\\' ? "\\e" : c == '\n' ? "\n\\&" : std::string(1, c);
  return safe;
}

std::string man_page(const std::vector<NamedCommand>& commands) {
  std::string text =
      fmt::format(".TH WAYFIX 1 \"\" \"wayfix " WAYFIX_VERSION
                  "\"\n.SH NAME\nwayfix \\- lane-level vehicle positioning from a phone's sensors\n"
                  ".SH SYNOPSIS\n.B wayfix\n.I COMMAND\n[OPTIONS]\n.SH DESCRIPTION\n{}\n.SH COMMANDS\n",
                  roff(commands[0].command->get_description()));
  for (const auto& [words, command] : commands) {
    if (!shown_below(*command).empty()) continue;
    text += fmt::format(".SS {}\n{}\n", words, roff(command->get_description()));
    for (const CLI::Option* option : command->get_options()) {
      if (option == command->get_help_ptr()) continue;
      const std::string type =
          option->get_positional() || option->get_expected_max() == 0 ? "" : option->get_type_name();
      text += fmt::format(".TP\n\\fB{}\\fR {}\n{}\n", roff(option->get_name(true, true)),
                          roff(type.substr(type.find(':') + 1)), roff(option->get_description()));
    }
    text += fmt::format(".PP\n.nf\n{}\n.fi\n", roff(command->get_footer()));
  }
  return text +
         ".SH EXIT STATUS\n0 when done, 2 for wrong usage or unusable input, 1 for anything else.\n"
         ".SH ENVIRONMENT\n.TP\n.B WAYFIX_CACHE\nThe folder for indexed and downloaded roads; "
         "~/.cache/wayfix by default.\n"
         ".SH SEE ALSO\nThe manual in /usr/share/doc/wayfix.\n";
}

std::string bash_completion(const std::vector<NamedCommand>& commands) {
  std::string cases;
  for (auto entry = commands.rbegin(); entry != commands.rend(); ++entry) {
    std::vector<std::string> names;
    for (const CLI::App* below : shown_below(*entry->command)) names.push_back(below->get_name());
    const bool takes_files = names.empty();
    for (const CLI::Option* option : entry->command->get_options()) {
      for (const std::string& name : option->get_lnames()) names.push_back("--" + name);
    }
    cases +=
        fmt::format("    '{} '*) words='{}' files={} ;;\n", entry->words, fmt::join(names, " "), takes_files);
  }
  return fmt::format(R"sh(_wayfix() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words files
  case "wayfix ${{COMP_WORDS[*]:1:COMP_CWORD-1}} " in
{}  esac
  COMPREPLY=()
  if [[ $word == -* || $files == false ]]; then COMPREPLY=($(compgen -W "$words" -- "$word")); fi
}}
complete -o default -F _wayfix wayfix
)sh",
                     cases);
}

std::string formats_table() {
  std::string text = "| format | recognised as |\n|---|---|\n";
  for (const FormatName& format : format_names())
    text += fmt::format("| {} | {} |\n", format.name, format.sign);
  return text;
}

}  // namespace

void add_manual(CLI::App& app) {
  const auto kind = std::make_shared<std::string>();
  CLI::App* manual = app.add_subcommand(
      "manual", "Print the man page, the completion for bash, or the formats that are read");
  manual->footer("Example:\n  wayfix manual bash");
  manual->add_option("KIND", *kind, "man, bash or formats")
      ->required()
      ->check(CLI::IsMember({"man", "bash", "formats"}));
  manual->callback([kind, &app] {
    if (*kind == "formats") return fmt::print("{}", formats_table());
    std::vector<NamedCommand> commands;
    list_commands(app, "wayfix", commands);
    fmt::print("{}", *kind == "man" ? man_page(commands) : bash_completion(commands));
  });
}

}  // namespace wayfix
