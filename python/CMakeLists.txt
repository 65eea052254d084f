find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 REQUIRED)

Python_add_library(_core MODULE module.cpp)
wayfix_defaults(_core)
set_target_properties(_core PROPERTIES CXX_VISIBILITY_PRESET hidden)
target_link_libraries(_core PRIVATE wayfix_tools pybind11::headers)
target_link_options(_core PRIVATE -Wl,--exclude-libs,ALL)
