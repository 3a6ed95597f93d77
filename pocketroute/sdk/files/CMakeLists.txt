# Builds libpocketroute with an app's own toolchain, from the shim and the compiled kernels.
#
#     add_subdirectory(pocketroute)
#     target_link_libraries(app PRIVATE pocketroute)
#
# The library is static unless BUILD_SHARED_LIBS is on. With POCKETROUTE_JNI, which is on for
# Android, there is also libpocketroute_jni for the class org.pocketroute.RoadMap.
cmake_minimum_required(VERSION 3.13)
project(pocketroute C)
option(POCKETROUTE_JNI "Build the library for Java and Kotlin" ${ANDROID})
if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
    set(CMAKE_BUILD_TYPE Release)
endif()

find_package(Threads REQUIRED)
add_library(pocketroute src/pocketroute.c src/folder.c lib/kernels.o)
set_source_files_properties(lib/kernels.o PROPERTIES EXTERNAL_OBJECT ON GENERATED OFF)
target_include_directories(pocketroute PUBLIC include)
target_link_libraries(pocketroute PRIVATE Threads::Threads)
set(libraries pocketroute)

if(POCKETROUTE_JNI)
    add_library(pocketroute_jni SHARED src/jni.c)
    target_link_libraries(pocketroute_jni PRIVATE pocketroute)
    list(APPEND libraries pocketroute_jni)
    if(NOT ANDROID)
        find_path(JNI_INCLUDE jni.h
            HINTS "$ENV{JAVA_HOME}/include" /usr/lib/jvm/default-java/include)
        find_path(JNI_SYSTEM_INCLUDE jni_md.h HINTS "${JNI_INCLUDE}/linux" "${JNI_INCLUDE}/darwin")
        target_include_directories(pocketroute_jni PRIVATE "${JNI_INCLUDE}" "${JNI_SYSTEM_INCLUDE}")
    endif()
endif()

set_target_properties(${libraries} PROPERTIES
    C_STANDARD 11 C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
if(NOT APPLE)
    # Phones and the Raspberry Pi 5 have pages of 16 KiB, and some servers 64.
    foreach(library ${libraries})
        target_link_options(${library} PRIVATE "LINKER:-z,max-page-size=65536,-z,noexecstack")
    endforeach()
endif()
