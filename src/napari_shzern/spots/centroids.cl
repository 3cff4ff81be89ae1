// The twin of centroids.py: one work-item follows one spot, LANES pixels of a row at a time.
// Defined when built: PIXEL, LANES, THRESHOLDED (0 or 1), SKIRT, CORE,
// MOST_STEPS, SETTLED_STEP, LONGEST_STEP.

#define JOIN_NOW(a, b) a##b
#define JOIN(a, b) JOIN_NOW(a, b)
typedef JOIN(float, LANES) lanes;
#define LOAD(pointer) JOIN(convert_float, LANES)(JOIN(vload, LANES)(0, pointer))

#if LANES == 16
#define LANE_NUMBERS (lanes)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
#define FOLD(op, v) op(op(v.s0123, v.s4567), op(v.s89ab, v.scdef))
#else
#define LANE_NUMBERS (lanes)(0, 1, 2, 3)
#define FOLD(op, v) v
#endif
#define ADD(a, b) ((a) + (b))
// fmax also sorts out NaN, which makes it several instructions on a CPU.
#define LARGER(a, b) ((a) > (b) ? (a) : (b))

float total(lanes values)
{
    const float4 four = FOLD(ADD, values);
    return (four.x + four.z) + (four.y + four.w);
}

float largest(lanes values)
{
    const float4 four = FOLD(LARGER, values);
    return fmax(fmax(four.x, four.z), fmax(four.y, four.w));
}

// Each result is the window's (row, column), its strength, and 1 if it came to rest on a peak.
kernel void centroids(
    global const PIXEL *frame, const int rows, const int cols,
    global const float *starts, global const float *planes, const int moving, const int count,
    const int width, const float radius, const float threshold, global float *results)
{
    const int spot = get_global_id(0);
    if (spot >= count) return;
    float row = starts[2 * spot], col = starts[2 * spot + 1];
    const float level = planes[3 * spot];
    const float per_row = planes[3 * spot + 1], per_col = planes[3 * spot + 2];
    const float shrink = 1 / (radius * radius);
    float strength = 0;
    int settled = 0;

    for (int step = 0; step < MOST_STEPS && !settled; step++) {
        const int top = max((int)(row - radius + 1), 0);
        const int bottom = min((int)(row + radius), rows - 1);
        const int left = clamp((int)(col - radius + 1), 0, cols - width);
        lanes plain = 0, down = 0, right = 0, edge_rr = 0, edge_rc = 0, edge_cc = 0, peak = 0;
        float cut = 0;
        // With a threshold, a first pass finds the peak that it is a fraction of.
        for (int pass = !THRESHOLDED; pass < 2; pass++) {
            for (int first = left; first < left + width; first += LANES) {
                const lanes c = LANE_NUMBERS + (first - col);
                const lanes across = 1 - c * c * shrink;
                global const PIXEL *pixels = frame + (size_t)top * cols + first;
                lanes once = 0, once_r = 0, once_rr = 0, twice = 0, twice_r = 0;
                lanes r = top - row, under = level + per_col * c + per_row * r;
                for (int line = top; line <= bottom; line++, pixels += cols) {
                    const lanes taper = LARGER(across - r * r * shrink, (lanes)0);
                    lanes light = LOAD(pixels) - under;
#if THRESHOLDED
                    peak = LARGER(peak, taper > 0 ? light : 0);
                    light = LARGER(light - cut, (lanes)0);
#endif
                    light *= taper;
                    const lanes bent = light * (1 - SKIRT + 1.5f * SKIRT * taper);
                    const lanes held = light * taper * (1 - SKIRT + SKIRT * taper);
                    once += bent;
                    once_r += bent * r;
                    once_rr += bent * r * r;
                    twice += held;
                    twice_r += held * r;
                    r += 1;
                    under += per_row;
                }
                if (!pass) continue;
                plain += twice;
                down += twice_r;
                right += twice * c;
                edge_rr += once_rr;
                edge_rc += once_r * c;
                edge_cc += once * c * c;
            }
            if (!pass) cut = threshold * largest(peak);
        }

        const float sum = total(plain);
        float rr = sum - 4 * shrink * total(edge_rr), cc = sum - 4 * shrink * total(edge_cc);
        strength = (rr + cc) / 2;
        settled = spot >= moving;
        if (settled) break;
        // Scaled, so that the products below stay in range for frames of any unit.
        const float scale = 1 / (fabs(rr) + fabs(cc) + 1e-30f);
        const float rc = -4 * shrink * total(edge_rc) * scale;
        float2 move = (float2)(total(down), total(right)) * scale;
        rr *= scale;
        cc *= scale;
        const float determinant = rr * cc - rc * rc;
        const int peaked = rr > 0 && determinant > 0;
        if (peaked)
            move = (float2)(cc * move.x - rc * move.y, rr * move.y - rc * move.x) / determinant;
        else
            move *= LONGEST_STEP * CORE * radius / 2 / (sqrt(dot(move, move)) + 1e-30f);
        const float reach = sqrt(dot(move, move)) / (CORE * radius);
        if (!isfinite(reach)) break;
        move /= fmax(reach / LONGEST_STEP, 1.0f);
        row += move.x;
        col += move.y;
        settled = peaked && reach < SETTLED_STEP;
    }
    vstore4((float4)(row, col, strength, settled), spot, results);
}
