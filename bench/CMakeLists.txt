add_executable(live_cost live_cost.cpp)
wayfix_defaults(live_cost)
target_link_libraries(live_cost PRIVATE wayfix_tools)
