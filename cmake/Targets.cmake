# What every target of the project has in common.
function(wayfix_defaults target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  # The libraries also go into shared objects: an Android app's, and Python's module.
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON VISIBILITY_INLINES_HIDDEN ON)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/src)
  # Members with a default may be left out of an initialiser. GCC 12 reports uninitialised values
  # inside Eigen and std::optional that are not.
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wno-missing-field-initializers -fno-math-errno
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>
    $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>
    $<$<BOOL:${WAYFIX_WERROR}>:-Werror>)
  if(WAYFIX_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
    if(NOT WAYFIX_FUZZ)
      # These checks sit on every step of Eigen's expressions, and more than double the time to compile.
      target_compile_options(${target} PRIVATE
        -fno-sanitize=null,alignment,vptr,pointer-overflow,object-size -fno-sanitize-address-use-after-scope)
    endif()
    # Under the sanitizer Eigen would align by hand, and so free what Ceres took from malloc in the wrong way.
    target_compile_definitions(${target} PRIVATE _GLIBCXX_ASSERTIONS EIGEN_MALLOC_ALREADY_ALIGNED=1)
    target_link_options(${target} PUBLIC -fsanitize=address,undefined)
  endif()
endfunction()

# Adds the sources of whole folders. In a unity build they are one translation unit, since each unit spends some five
# seconds on the same templates. The vector kernels stay apart: they include themselves once for each instruction set.
function(wayfix_folders target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  string(MAKE_C_IDENTIFIER ${ARGV1} group)
  foreach(folder IN LISTS ARGN)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.cpp)
    target_sources(${target} PRIVATE ${sources})
    list(FILTER sources EXCLUDE REGEX "_kernel\\.cpp$")
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
