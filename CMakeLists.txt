cmake_minimum_required(VERSION 3.16)
project(camweave_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)
if(CMAKE_UNITY_BUILD) # the files of these two do not compile as one
  set_target_properties(${PROJECT_NAME}__rosidl_generator_c
    ${PROJECT_NAME}__rosidl_typesupport_introspection_cpp PROPERTIES UNITY_BUILD OFF)
endif()

ament_python_install_package(camweave PACKAGE_DIR src/camweave)
foreach(name camweave association camera fusion gossip markers player recorder zones)
  install(PROGRAMS scripts/start DESTINATION lib/${PROJECT_NAME} RENAME ${name})
endforeach()
install(PROGRAMS scripts/setup DESTINATION lib/${PROJECT_NAME})
install(FILES pyproject.toml DESTINATION share/${PROJECT_NAME})
install(FILES requirements/runtime.txt requirements/setup.sh
  DESTINATION share/${PROJECT_NAME}/requirements)
install(DIRECTORY config launch rviz DESTINATION share/${PROJECT_NAME})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
