# List the devices and versions found, and check the sampler's kernels.
#
# On a GPU, the CUDA kernel is checked against the CPU's. Exits 2 if anything is broken.
#
# Example: forewarn doctor
# Example: forewarn doctor device=cuda

device: auto  # cuda insists on a GPU; cpu leaves any GPU alone
