# Cross-compiles with Debian's g++-aarch64-linux-gnu. The tests run under qemu-user.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -cpu cortex-a72)
# Silences notes on how GCC before 10 passed arguments.
set(CMAKE_CXX_FLAGS_INIT -Wno-psabi)
