// The twin of integrate_numpy in edge_integrals.py, which gives the formula and the tables.
//
// FP64    1 for double precision, 0 for single
// WIDTH   cells for each work-item, one in each lane of a vector
// ORDERS  azimuthal orders m for each work-item
// TERMS   at least the number of terms (n, m) in those orders

#if FP64
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#define REAL double
#else
#define REAL float
#endif

#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b)
typedef REAL real;
#if WIDTH == 1
typedef REAL lanes;
#define LOAD(from) (*(from))
#define STORE(value, to) (*(to) = (value))
#define ANY(test) (test)
#else
typedef JOIN(REAL, WIDTH) lanes;
#define LOAD(from) JOIN(vload, WIDTH)(0, from)
#define STORE(value, to) JOIN(vstore, WIDTH)(value, 0, to)
#define ANY(test) any(test)
#endif

// Quadrature points taken together: their recurrences overlap, and share each sum's load and store.
#define BATCH 4
#define FOR_BATCH(p) _Pragma("unroll") for (int p = 0; p < BATCH; p++)

// packed is (5 * corners + 1, cells): the edges' x, y, dx, dy and u, then the cells' scales.
// integrals is (modes, cells).
__kernel void integrate(__global const real *restrict packed,
                        __constant real *restrict nodes_then_steps,
                        __constant int *restrict first_terms_then_rows,
                        const int corners, const int node_count, const int degree,
                        __global real *restrict integrals)
{
    __constant real *nodes = nodes_then_steps, *steps = nodes + 2 * node_count;
    __constant int *first_terms = first_terms_then_rows, *rows = first_terms + degree + 2;
    const size_t cells = get_global_size(0) * WIDTH, plane = corners * cells;
    packed += get_global_id(0) * WIDTH;
    integrals += get_global_id(0) * WIDTH;

    const int first_order = get_global_id(1) * ORDERS;
    const int end_order = min(first_order + ORDERS, degree + 1);
    const int first = first_terms[first_order], end = first_terms[end_order];
    lanes cosines[TERMS], sines[TERMS];
    for (int term = first; term < end; term++)
        cosines[term - first] = sines[term - first] = 0;

    const lanes scale = LOAD(packed + 5 * plane);
    const int points = ANY(scale != 0) ? corners * node_count : 0;
    for (int point = 0, corner = 0, node = 0; point < points; point += BATCH) {
        // re + i im is i u w^(m-1) dw, from m = 1.
        lanes x[BATCH], y[BATCH], u[BATCH], re[BATCH], im[BATCH];
        FOR_BATCH(p) {
            __global const real *edge = packed + min(corner, corners - 1) * cells;
            const lanes x0 = LOAD(edge), y0 = LOAD(edge + plane), u0 = LOAD(edge + 4 * plane);
            const lanes dx = LOAD(edge + 2 * plane), dy = LOAD(edge + 3 * plane);
            const real place = nodes[2 * node];
            // The last batch is filled up with points of no weight.
            const real weight = corner < corners ? nodes[2 * node + 1] : 0;
            x[p] = x0 + place * dx;
            y[p] = y0 + place * dy;
            u[p] = u0 - place * ((x0 + x[p]) * dx + (y0 + y[p]) * dy);
            re[p] = -weight * u[p] * dy;
            im[p] = weight * u[p] * dx;
            if (++node == node_count)
                node = 0, corner++;
        }

        for (int order = 0; order < end_order; order++) {
            if (order > 1) {
                FOR_BATCH(p) {
                    const lanes turned = re[p] * x[p] - im[p] * y[p];
                    im[p] = re[p] * y[p] + im[p] * x[p];
                    re[p] = turned;
                }
            }
            if (order < first_order)
                continue;
            lanes along[BATCH], before[BATCH], current[BATCH];
            FOR_BATCH(p) {
                along[p] = order ? re[p] : re[p] * x[p] + im[p] * y[p];
                before[p] = 0;
                current[p] = 1;
            }
            for (int term = first_terms[order]; term < first_terms[order + 1]; term++) {
                if (term > first_terms[order]) {
                    FOR_BATCH(p) {
                        const lanes next =
                            (steps[3 * term] + steps[3 * term + 1] * u[p]) * current[p] - before[p];
                        before[p] = current[p];
                        current[p] = next;
                    }
                }
                FOR_BATCH(p) {
                    cosines[term - first] += current[p] * along[p];
                    sines[term - first] += current[p] * im[p];
                }
            }
        }
    }

    for (int term = first; term < end; term++) {
        const lanes factor = steps[3 * term + 2] * scale;
        // The cosine goes last: m = 0 has one row for both.
        STORE(factor * sines[term - first], integrals + rows[2 * term + 1] * cells);
        STORE(factor * cosines[term - first], integrals + rows[2 * term] * cells);
    }
    if (first_order == 0)
        STORE((lanes)0, integrals);
}
