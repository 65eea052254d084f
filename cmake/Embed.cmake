# wayfix_embed(target NAME FILE [NAME FILE...]) defines embedded_file(), which gives each FILE's bytes by its NAME.
function(wayfix_embed target)
  set(assembly "")
  set(lookups "")
  set(index 0)
  while(ARGN)
    list(POP_FRONT ARGN name file)
    math(EXPR index "${index} + 1")
    list(APPEND files ${file})
    string(APPEND assembly
      "asm(R\"(.pushsection .rodata\nwayfix_file${index}: .incbin \"${file}\"\nwayfix_end${index}:\n.popsection)\");\n"
      "extern \"C\" const char wayfix_file${index}[], wayfix_end${index}[];\n")
    string(APPEND lookups "  if (name == \"${name}\") return {wayfix_file${index}, wayfix_end${index}};\n")
  endwhile()
  set(source ${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp)
  file(CONFIGURE OUTPUT ${source} CONTENT "#include \"io/support/embedded.hpp\"\n${assembly}
std::string_view wayfix::embedded_file(std::string_view name) {\n${lookups}  return {};\n}\n" @ONLY)
  target_sources(${target} PRIVATE ${source})
  set_source_files_properties(${source} PROPERTIES OBJECT_DEPENDS "${files}")
endfunction()
