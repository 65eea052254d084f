# The core for the phone app: core.js and core.wasm, with the functions of wayfix.h.
file(STRINGS ${PROJECT_SOURCE_DIR}/include/wayfix/wayfix.h declarations REGEX "^[a-z][a-z_* ]+ wayfix_[a-z0-9_]+\\(")
string(REGEX MATCHALL "wayfix_[a-z0-9_]+\\(" functions "${declarations}")
string(REGEX REPLACE "([a-z0-9_]+)\\(;?" "_\\1," functions "${functions}")

# With its vectoriser of straight-line code, Emscripten 3.1.6 turns the vehicle about a wrong axis.
target_compile_options(wayfix_core PUBLIC -msimd128 -fno-slp-vectorize)
# Only the C API catches, so the other code need not pay for exceptions.
set_source_files_properties(${PROJECT_SOURCE_DIR}/src/core/localizer/c_api.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -fexceptions)
set_target_properties(wayfix_core PROPERTIES POSITION_INDEPENDENT_CODE OFF)

file(CONFIGURE OUTPUT empty.cpp CONTENT "\n")
add_executable(core ${PROJECT_BINARY_DIR}/empty.cpp)
target_link_libraries(core PRIVATE wayfix::core)
target_link_options(core PRIVATE --no-entry -fexceptions -msimd128 -sMODULARIZE -sEXPORT_ES6 -sENVIRONMENT=worker
  -sWASM_BIGINT -sALLOW_MEMORY_GROWTH -sFILESYSTEM=0 -sDYNAMIC_EXECUTION=0 -sEXPORTED_FUNCTIONS=${functions}_malloc,_free)
