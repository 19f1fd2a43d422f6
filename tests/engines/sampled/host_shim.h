// Enough of CUDA for the kernel's source to build with a host compiler.
#include <math.h>

#define __device__
#define __global__
#define __popc __builtin_popcount

struct Index {
    unsigned x;
};
static Index gridDim, blockDim, blockIdx, threadIdx;

#define sinpif(x) ((float)sin(M_PI * (x)))
#define sincospif(x, sine, cosine) (*(sine) = sin(M_PI * (x)), *(cosine) = cos(M_PI * (x)))

extern "C" void become_thread(unsigned blocks, unsigned threads, unsigned block, unsigned thread) {
    gridDim.x = blocks;
    blockDim.x = threads;
    blockIdx.x = block;
    threadIdx.x = thread;
}
