// The test build. A driver may list a device and yet be unable to compile for it.
__kernel void square(__global const float *values, __global float *squares)
{
    const size_t i = get_global_id(0);
    const float8 eight = vload8(i, values);
    vstore8(eight * eight, i, squares);
}
