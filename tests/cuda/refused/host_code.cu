// Kernels that reach the host's code or data. Unless it is stopped, nvcc compiles each to something else in
// silence, and the emulator runs it as it was meant. FAULT chooses one, and 0 is their correct twin.

#include <array>

int on_the_host(int x);
constexpr int through_constexpr(int x) {
  return x > 0 ? on_the_host(x) : 0;
}
constexpr std::array<int, 3> kTable = {4, 9, 2};
constexpr int look_up(int index) {
  return kTable[index];
}
int host_array[3];

template <class T>
struct Functor {
  T* values;

  __host__ __device__ void operator()(int index) const {
#if FAULT == 1
    values[index] = through_constexpr(index);
#elif FAULT == 2
    values[index] = look_up(index);
#elif FAULT == 3
    values[index] = on_the_host(index);
#elif FAULT == 4
    values[index] = host_array[index];
#else
    values[index] = index;
#endif
  }
};

template <class Kernel>
__global__ void run(Kernel kernel) {
  kernel(static_cast<int>(threadIdx.x));
}

template __global__ void run(Functor<int>);
